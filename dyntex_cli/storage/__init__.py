"""Models and archives as .npz files: versions, typed records and the container."""
