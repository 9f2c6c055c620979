"""Whole jobs, from paths to files: they join media, the engine and storage."""
