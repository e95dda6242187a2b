"""I3TFP: PCEs tell their neighbours what can be reached through them, and `peer-select` uses it.

May import what `paths` may.
"""
