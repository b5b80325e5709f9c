"""`python -m gmdss.ui` is the `gmdss` command."""

from .cli import main

if __name__ == "__main__":
    main()
