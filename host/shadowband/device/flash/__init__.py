"""Putting the firmware and a station on a board."""
