"""The model: parameters, class likelihoods, draws and membership."""
