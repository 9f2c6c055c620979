"""All numerics. Arrays in, arrays out: no files, no terminal."""
