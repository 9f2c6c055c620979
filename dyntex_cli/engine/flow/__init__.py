"""Optical flow, and the frames between two frames that follow it."""
