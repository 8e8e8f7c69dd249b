"""Published plans, their history and their differences."""
