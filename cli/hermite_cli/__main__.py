"""The entry point of ``python -m hermite_cli``, which runs the ``hermite`` command."""

import sys

from .main import main

sys.exit(main())
