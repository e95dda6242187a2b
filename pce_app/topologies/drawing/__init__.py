"""Where nodes go on a page, and pictures of networks. Only the pictures load Matplotlib.

May import the modules of `topologies` itself, and not `importing`.
"""
