"""The console script, and `python -m app.cli`. It imports little, since each process of a study imports it again."""

import atexit
import gc
import io
import os
import sys

from app.cli.terminal import ExitCode

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Run the command line, and load only the subcommand that it names."""
    # JSON and CSV are UTF-8 by their standards, whatever the locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    _start_and_end_quickly()
    try:
        from app.cli.commands import application

        application(sys.argv[1] if sys.argv[1:] else None)(prog_name="sliceplan")
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)


def _start_and_end_quickly() -> None:
    # Libraries, snapshots and plans are many objects with hardly any garbage. So collect rarely, and not at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # NumPy and SciPy would each start a thread for every core, which nothing here has work for.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


if __name__ == "__main__":
    main()
