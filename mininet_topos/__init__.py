"""Network files as Mininet networks. For your own scripts, see `mininet_topos.topo`."""
