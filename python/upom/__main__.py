"""The `upom` command."""

import signal
import sys

from upom import _upom


def main() -> int:
    """Runs the command line on this process's arguments, and gives its exit code."""
    # Python's own handler would only take note of Ctrl-C, for when the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _upom.run_command(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
