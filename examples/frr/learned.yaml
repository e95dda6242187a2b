# No nodes and no links: the PCE learns them from the routers of routers.sh.
version: 1
name: learned
settings:
  allowed_clients: [10.255.0.0/24] # the routers' loopback addresses
domains:
  A:
    pce: {address: 127.13.0.1}
