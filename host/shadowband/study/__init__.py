"""Model skies, the errors that a band makes under them, and the fit of the on-board estimator.

Only `sky` and `mie` call the packages of the `study` extra.
"""
