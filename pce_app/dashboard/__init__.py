"""The lab's web page, and its server.

May import `controller.rest`, `topologies` and the lab. It reaches the PCEs only by REST.
"""
