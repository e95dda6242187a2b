"""PCEP on TCP, TCP-MD5 and TLS: listening, dialling, and a log of what was sent.

May import `reactor`, `options` and the engine, and neither `openflow` nor `rest`.
"""
