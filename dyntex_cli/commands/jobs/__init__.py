"""What a command does with one input, where that is too long for its own file."""
