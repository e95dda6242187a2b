"""The REST API of one controller."""
