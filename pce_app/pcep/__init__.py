"""PCEP: the codec, the session's state machine, and a blocking client.

Imports no other package. Only `client` does I/O.
"""
