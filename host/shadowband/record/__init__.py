"""What a record holds, and the parts from which a section of station.toml is built."""
