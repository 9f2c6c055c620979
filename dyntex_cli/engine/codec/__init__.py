"""The codec of `compress`: frames and basis pictures <-> bytes. See docs/archive-format.md."""
