"""Where nodes go on a page, and pictures of networks. Only `picture` loads Matplotlib.

May import the modules of `topologies` itself, and not `importing`.
"""
