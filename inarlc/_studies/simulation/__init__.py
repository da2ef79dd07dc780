"""Simulation studies: simulate, refit and compare with the truth."""
