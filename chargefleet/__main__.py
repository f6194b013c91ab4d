"""Runs the command as `python -m chargefleet`."""

from controller.cli import main

if __name__ == "__main__":
    main()
