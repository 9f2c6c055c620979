"""What a clip is like before it is learned: its flaws, its camera, and the model that suits it."""
