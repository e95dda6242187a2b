"""One domain's PCE, with no sockets, threads or clock. A `driver` supplies those.

May import `procedures` and what lies under it. `pce` puts the folders together.
"""
