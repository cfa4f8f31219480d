"""One self-contained page about a stretch of logs, built from their own fields and flags."""
