"""The metrics that `/metrics` serves. Their help texts also make the manual's reference of metrics."""
