"""Imported once by the process that `runs` forks from, so that no solve pays for loading or compiling."""

import signal

from solver.entry import preload

# Ctrl-C reaches every process of a terminal. The command ends its own children.
signal.signal(signal.SIGINT, signal.SIG_IGN)
preload()
