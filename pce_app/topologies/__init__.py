"""Imports, generates and draws networks."""
