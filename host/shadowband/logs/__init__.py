"""Reading the logger's files. docs/log-format.md describes them."""
