"""Online mixtures and batch analyses: arrays in, arrays out."""
