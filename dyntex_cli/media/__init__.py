"""Frames in and out. The only package that knows ffmpeg and imageio."""
