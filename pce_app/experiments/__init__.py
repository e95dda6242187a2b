"""The papers' experiments: one module each, with a function `run(bench)`."""

EXPERIMENTS = ("flooding", "pruned-flooding", "impairments", "p2mp", "i3tfp")
