"""Algorithms that run inside one PCE, on what it knows.

May import `optical`, `plugin` and `model`.
"""
