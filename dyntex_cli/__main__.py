"""Entry point of `python -m dyntex_cli`."""

from dyntex_cli.cli import main

if __name__ == "__main__":
    main()
