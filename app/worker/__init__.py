"""The process that takes jobs and solves each in a child."""
