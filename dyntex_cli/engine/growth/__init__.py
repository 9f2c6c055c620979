"""The parts of the kinds that grow a texture in space: spot, ar and mar."""
