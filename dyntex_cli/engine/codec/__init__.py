"""The codec of `compress`: frames and basis images <-> bytes. See docs/archive-format.md."""
