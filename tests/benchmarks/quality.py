"""Prints the quality figures of the docs. Each part is a quality_*.py beside it."""

from tests.benchmarks.running import main

if __name__ == "__main__":
    main("quality_", __doc__)
