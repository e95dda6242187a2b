"""From a route to rules in the switches: set-up, repair, removal, and what is stored of them.

May import `computing` and the folders under it.
"""
