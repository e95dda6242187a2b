"""Segment-routed and RSVP-TE paths for the routers of our own domain, as their stateful PCE.

May import `booking` and `peers`.
"""
