"""What comes next for a subject, given their counts so far."""
