#!/usr/bin/env python
"""The `phr-auth` command, for use in a checkout."""

from phr_auth.cli import main

if __name__ == "__main__":
    main()
