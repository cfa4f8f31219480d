"""A band's constants. Each `calibrate_` module takes one command from its inputs to its result."""
