"""Parts that several instruments are made of."""
