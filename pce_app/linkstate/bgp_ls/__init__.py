"""A BGP session that only listens, and turns BGP-LS (RFC 9552) into reports.

`session` is given bytes and the time. `messages` and `update` read BGP, `nlri` and `attributes`
the link state inside it, and `table` holds what was told. No I/O. May import `linkstate.reports`.
"""
