"""How well faults are found: `make faults`."""
