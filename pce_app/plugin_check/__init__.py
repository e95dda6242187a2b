"""`pce plugin check`: holds a plugin to the rules on small random networks.

May import `simulation` and what lies under it.
"""
