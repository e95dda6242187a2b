"""The papers' experiments: their sweeps as files, and a module each with a function `run(bench)`.

May import the rest of `experiments`.
"""

EXPERIMENTS = ("flooding", "pruned-flooding", "impairments", "p2mp", "i3tfp", "flexgrid")
# Those that compare procedures or policies, and the kind of plugin that can join them.
PLUGIN_KINDS = {"flooding": "path", "p2mp": "tree", "flexgrid": "rwa"}
