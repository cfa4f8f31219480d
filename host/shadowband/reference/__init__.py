"""Float twins of the `sbshared` algorithms, written from the equations. They never call the integer code."""
