"""`python -m refute` is the `refute` command."""

from refute.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
