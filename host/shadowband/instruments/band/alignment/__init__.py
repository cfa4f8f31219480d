"""From a logger's sweeps to what is wrong with its mounting. docs/alignment.md describes the method."""
