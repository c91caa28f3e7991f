"""The `dinosim` command, with Python plugins."""

import signal
import sys
import traceback

from . import _native, _plugins


def main() -> int:
    # Every file is written whole or not at all, so Ctrl-C may end the process where it stands.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with _plugins.fresh():
        status, raised = _native.command_line(["dinosim", *sys.argv[1:]])
    if raised is not None:
        traceback.print_exception(raised)
    return status


if __name__ == "__main__":
    sys.exit(main())
