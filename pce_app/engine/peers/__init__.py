"""Talking to other PCEP speakers: sessions, awaited answers, relaying, and probes of borders.

Of the engine it may import only `driver`.
"""
