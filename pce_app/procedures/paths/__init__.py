"""The procedures that find a path: one module or folder for each paper or RFC.

May import the modules of `procedures` itself, and not `trees`.
"""
