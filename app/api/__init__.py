"""The HTTP application, and what all its routes share."""
