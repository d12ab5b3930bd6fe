"""Runs the command line as `python -m mgdsl`."""

from mgdsl.cli import start

if __name__ == "__main__":
    start()
