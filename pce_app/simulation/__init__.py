"""Runs every PCE of a network in one process, on a virtual clock."""
