"""Loads the solver on import. The process that `runs` forks from imports it, so that no solve pays for loading."""

import signal

from solver.entry import preload

# Ctrl-C reaches every process of a terminal. The command ends its own children.
signal.signal(signal.SIGINT, signal.SIG_IGN)
preload()
