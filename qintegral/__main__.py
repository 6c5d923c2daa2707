"""`python -m qintegral`."""

from qintegral.cli.console import run

if __name__ == "__main__":
    run()
