"""The part of running plugins that touches the machine: loading their code, and timing it.

May import `procedures` and what lies under it. The drivers use it, and the engine does not.
"""
