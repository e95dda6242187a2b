"""What is spoken for in our domain: reservations, pre-reservations and path keys.

Of the engine it may import only `driver`.
"""
