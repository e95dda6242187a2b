"""What a run leaves behind: tables, plots and a report.

May import `topologies` and what lies under it, and runs nothing.
"""
