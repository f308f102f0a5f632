"""`python -m mrn_inference` is `mrn-inference`."""

import sys

from mrn_inference.cli import main

if __name__ == "__main__":
    sys.exit(main())
