"""A stream as a user sees it. These only read."""
