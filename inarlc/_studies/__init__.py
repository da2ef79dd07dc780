"""Whatever refits: sweeps, cross-validation, bootstraps and simulation studies."""
