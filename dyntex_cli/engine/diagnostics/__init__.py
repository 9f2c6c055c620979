"""Checks of a clip before it is learned: cuts, repeats, stillness and a moving camera."""
