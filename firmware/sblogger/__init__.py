"""The logger firmware. docs/architecture.md explains how its parts fit."""
