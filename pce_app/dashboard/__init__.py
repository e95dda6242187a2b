"""The lab's web page, and its server.

May import `controller.rest` and its reactor, `topologies` and the lab.
It reaches the PCEs only by REST.
"""
