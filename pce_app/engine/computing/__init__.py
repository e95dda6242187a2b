"""Takes each request for a route to its procedure, from a user, a client or a neighbour.

May import `routers`, `validation`, `booking` and `peers`.
"""
