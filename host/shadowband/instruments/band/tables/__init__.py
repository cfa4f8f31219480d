"""Correcting tables of band readings from any logger."""
