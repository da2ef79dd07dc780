"""The files of an export, and how they reach a folder."""
