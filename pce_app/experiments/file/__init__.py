"""The experiment file: its keys, and the checks that make an `Experiment` of it.

May import `timeline.script`, `output.tables`, `simulation` and `topologies`. It runs nothing.
"""
