"""From a file to a checked panel."""
