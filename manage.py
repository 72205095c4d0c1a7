#!/usr/bin/env python3
"""The subcommands of `taarp`, and Django's own."""

import sys

from taarp_site.cli import main

if __name__ == "__main__":
    sys.exit(main())
