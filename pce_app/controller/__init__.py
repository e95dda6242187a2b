"""The real driver: one domain's engine in a process, with OpenFlow, PCEP, REST and SQLite.

May import `views`, `engine` and what lies under them, and not `simulation`.
"""
