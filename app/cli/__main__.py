"""The console script, and `python -m app.cli`. It imports little, since each process of a study imports it again."""

import io
import sys

from app.cli.terminal import ExitCode


def main() -> None:
    # JSON and CSV are UTF-8 by their standards, whatever the locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        from app.cli.main import app

        app(prog_name="sliceplan")
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)


if __name__ == "__main__":
    main()
