"""The papers' experiments: one module each, with a function `run(bench)`.

May import `simulation`, `topologies`, `controller` and the lab.
"""

EXPERIMENTS = ("flooding", "pruned-flooding", "impairments", "p2mp", "i3tfp")
# Those that compare procedures, and the kind of plugin that can join them.
PLUGIN_KINDS = {"flooding": "path", "p2mp": "tree"}
