"""Figures, tables, reports and project files."""
