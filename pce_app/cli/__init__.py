"""The `pce` command: one module per command group."""
