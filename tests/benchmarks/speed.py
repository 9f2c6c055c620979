"""Prints the speed figures of the docs. Each part is a speed_*.py beside it."""

from tests.benchmarks.running import main

if __name__ == "__main__":
    main("speed_", __doc__)
