"""Showing a running logger. All is laid out from its header, so a new instrument needs no change here."""
