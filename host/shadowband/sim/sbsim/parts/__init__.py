"""One module per kind of instrument. Each has `create(world, settings)`."""
