"""The reference of fields."""


def page() -> str:
    return "# Fields"
