"""The reference of commands."""


def page() -> str:
    return "# Commands"
