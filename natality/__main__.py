"""`python -m natality`."""

from natality.cli import main

if __name__ == "__main__":
    main()
