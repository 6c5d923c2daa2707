"""The command line: arguments in, text out."""

from qintegral.cli.console import main

__all__ = ["main"]
