"""What all numerics share: array types, frame layouts, colour, threads and the host."""
