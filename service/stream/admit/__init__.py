"""From readings to checked values. Every refusal is made here, and nothing here changes a stream."""
