"""How good are the labels that readings get on arrival? Run with `make quality`."""
