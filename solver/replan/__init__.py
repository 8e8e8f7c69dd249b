"""Warm replanning: as little change to the previous plan as keeps it valid and near the best."""
