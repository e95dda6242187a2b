"""Talking to other PCEP speakers: sessions, awaited answers, and relaying.

Of the engine it may import only `driver`.
"""
