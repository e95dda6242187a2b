"""Multicast trees across domains. A domain reveals only entry nodes, costs and keys."""
