"""A stream as data and back: `records` for a store, and `snapshot` for a user."""
