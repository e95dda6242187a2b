"""How PCEs compute a route together: one module per procedure, listed in `registry`."""
