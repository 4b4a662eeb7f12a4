"""The HTTP interface. A request passes `meter`, `problems`, `guard` and `load`, and then its route."""
