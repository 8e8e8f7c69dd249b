"""What happens to a network, as it happens."""
