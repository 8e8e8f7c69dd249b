"""The service and the command line around `solver`. Nothing here is public."""
