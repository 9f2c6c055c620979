"""Results as lines for people and as objects for `--json`."""
