"""Project files: settings, runs and, if the user chooses, the data. See docs/project-format.md."""
