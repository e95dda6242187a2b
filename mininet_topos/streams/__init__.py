"""Timed traffic between a lab's hosts: UDP, TCP and ping, with throughput and the longest gap.

Nothing is imported here, so that `probe` starts quickly on a host.
"""
