"""Talking to a running logger. docs/link.md describes the messages."""
