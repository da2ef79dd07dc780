"""Starts, the two estimators and the covariance."""
