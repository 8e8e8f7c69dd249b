"""Importing a topology through the API."""
