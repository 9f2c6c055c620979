"""The interactive editor: a page on this machine with the running synthesis and sliders."""
