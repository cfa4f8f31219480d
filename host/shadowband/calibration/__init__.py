"""Fitting an instrument's constants. Every uncertainty here is a standard (1 σ) uncertainty of the fit."""
