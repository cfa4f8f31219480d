"""One package for each instrument. docs/adding-an-instrument.md shows how to write one."""
