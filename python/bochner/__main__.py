"""`python -m bochner`."""

import sys

from bochner._cli import main

if __name__ == "__main__":
    sys.exit(main())
