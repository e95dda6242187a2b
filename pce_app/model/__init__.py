"""What a network, a request and a route are.

Imports no other package. Only `network_file` may import `files`.
"""
