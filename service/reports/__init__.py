"""A stream's past as flat rows, for the routes, the library and the command alike."""
