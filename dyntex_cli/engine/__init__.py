"""All numerics. Arrays in, arrays out: no files, terminal, flags or environment."""
