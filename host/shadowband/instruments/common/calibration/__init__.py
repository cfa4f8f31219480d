"""What all calibrations share. Every uncertainty in them is a standard (1 σ) uncertainty of the fit."""
