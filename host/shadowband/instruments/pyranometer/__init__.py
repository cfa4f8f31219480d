"""Single thermopiles: pyranometers, pyrheliometers and pyrgeometers."""
