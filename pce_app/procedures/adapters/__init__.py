"""Runs users' plugins as procedures: shows them their domain, and checks all that they return.

May import `plugin`, `trees` and the modules of `procedures` itself. Loading is in `hosting`.
"""
