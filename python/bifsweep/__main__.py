"""The `bifsweep` command, which is also `python -m bifsweep`."""

import os
import signal
import sys

from . import _native


def main() -> int:
    """Runs the command on the command line, and gives its exit code."""
    # Python's handlers would act only once the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if hasattr(signal, "SIGXFSZ"):
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    # How the jobs of `submit` start it again. With `-m`, a file in their folder could pass for the package.
    program = [sys.executable, "-m", "bifsweep"] if __name__ == "__main__" else [os.path.abspath(sys.argv[0])]
    return _native.main(["bifsweep", *sys.argv[1:]], program)


if __name__ == "__main__":
    sys.exit(main())
