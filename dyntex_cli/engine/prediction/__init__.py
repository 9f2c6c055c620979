"""Forecasts of a clip's frames, each from earlier frames alone."""
