"""`python -m app.cli` is the `sliceplan` command."""

from app.cli.main import main

main()
