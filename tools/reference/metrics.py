"""The reference of metrics."""


def page() -> str:
    return "# Metrics"
