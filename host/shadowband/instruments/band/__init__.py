"""The shadow band: its detectors, its watch on its own shadow, and broadband sums from its channels."""
