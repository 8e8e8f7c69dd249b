"""`sliceplan serve`, which runs the whole service on one machine."""
