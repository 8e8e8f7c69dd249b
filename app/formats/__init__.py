"""Reading and writing files. Nothing here prints, or loads a planner."""
