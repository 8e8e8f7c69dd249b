"""The reference of settings."""


def page() -> str:
    return "# Settings"
