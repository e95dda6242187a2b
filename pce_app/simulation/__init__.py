"""The virtual driver: every PCE of a network in one process, with traffic and sweeps.

May import `views`, `engine` and what lies under them, and not `controller`.
"""
