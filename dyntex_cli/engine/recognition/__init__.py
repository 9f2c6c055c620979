"""Distances between textures: each is described once, and descriptions are compared in bulk."""
