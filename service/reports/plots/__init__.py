"""The pictures of the commands and the library."""
