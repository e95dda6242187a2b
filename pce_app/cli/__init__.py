"""The `pce` command: one module per command group.

May import any package, and none imports it.
"""
