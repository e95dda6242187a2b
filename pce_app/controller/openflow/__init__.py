"""Our switches: the Ryu app, and the engine's rules as OpenFlow 1.3.

May import `framework`, `reactor` and the engine, and neither `pcep` nor `rest` beside it.
"""
