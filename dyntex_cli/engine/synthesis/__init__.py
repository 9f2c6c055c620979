"""Streams of states: the walk along the clip, the random process, speed and loops."""
