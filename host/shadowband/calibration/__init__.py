"""Gathering logs and tables for the fits, which are in each instrument's package."""
