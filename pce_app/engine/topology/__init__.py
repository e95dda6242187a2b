"""A topology that changes while the PCE runs.

`editing` (for REST), `following` (for routers) and `restoring` give nodes and links their `states`.
The `keeper` stores those and puts them in the TED, and `effects` tells all that rests on it.
May import `lsps` and the folders under it.
"""
