"""The sections of the report and of its supplement."""
