"""The model's components, whose log-likelihoods add up within a class. See `base`."""
