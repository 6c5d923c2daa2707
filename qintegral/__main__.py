"""`python -m qintegral`."""

import sys

from qintegral.cli import main

if __name__ == "__main__":
    sys.exit(main())
