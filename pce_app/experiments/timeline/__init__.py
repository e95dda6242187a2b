"""Timed events and load, played by one player on either stage: the simulator or the lab.

May import `simulation`, `controller` and the lab, and nothing else of `experiments`.
"""
