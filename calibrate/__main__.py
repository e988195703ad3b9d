"""`python -m calibrate` is the `calibrate` command."""

from calibrate.cli import main

if __name__ == "__main__":
    main()
