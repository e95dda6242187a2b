"""Imports, generates and draws networks.

May import only `model`.
"""
