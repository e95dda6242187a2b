"""What routers say of their network, from FRR or BGP-LS, as the nodes and links of one domain.

No I/O. May import `model`.
"""
