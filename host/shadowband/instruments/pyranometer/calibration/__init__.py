"""A pyranometer's constants. Each `calibrate_` module takes one method from its inputs to its result."""
