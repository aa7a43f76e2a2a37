"""The `rastrum` command."""

import os
import signal
import sys

from . import _core


def main() -> None:
    """Run the command line, and exit with its status."""
    # Files appear whole or not at all, so Ctrl-C may simply end the process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.run_command([os.fsencode(word) for word in sys.argv]))


if __name__ == "__main__":
    main()
