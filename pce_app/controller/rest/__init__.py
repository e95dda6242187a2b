"""The REST API: its HTTP server, routes, errors, access control, metrics and OpenAPI document.

May import `openflow` and `pcep` beside it, `views` and the engine.
"""
