"""One module per chip. A chip that does not answer as it should raises OSError."""
