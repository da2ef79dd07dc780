"""What every other part of this layer needs: limits, names, and the facts kept with a table."""
