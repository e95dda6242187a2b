"""How users write networks and requests down: text, YAML, CSV, and their schemas.

May import the rest of `model`.
"""
