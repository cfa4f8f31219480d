"""station.toml: reading, checking and editing it. docs/station.md lists the keys."""
