"""How PCEs compute a route together. This folder has what a procedure is made of.

May import `routing`, `pcep` and `model`, and reaches its PCE only through `base.OwnDomain`.
"""
