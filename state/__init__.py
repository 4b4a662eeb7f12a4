"""One store protocol, on SQLite and on Redis."""
