"""`python -m aadjax` is the `aadjax` command."""

from aadjax.cli import main

if __name__ == "__main__":
    main()
