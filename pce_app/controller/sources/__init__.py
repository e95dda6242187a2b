"""The connections over which a controller learns its topology.

May import `linkstate`, and the controller's `reactor` and `pcep.dialling`.
"""
