"""A logger at the other end of a cable: its files, flashing it, the link and the monitor."""
