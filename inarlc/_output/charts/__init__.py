"""Figures: each is described once, and drawn for the screen or for print."""
