"""Latent class trajectories for repeated counts."""
