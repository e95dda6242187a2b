"""One domain's PCE, with no sockets, threads or clock. A driver supplies those."""
