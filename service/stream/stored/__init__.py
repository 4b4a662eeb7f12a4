"""A stream as data and back: `layout` for a store, `snapshot` for a user, and `older` formats."""
