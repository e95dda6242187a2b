"""Learning agents that choose a lightpath's route and slots. See docs/learning.md.

Public, and kept stable: `Agent`, and `RmsaEnv` in the module `gym`. Only that module imports
Gymnasium and the simulator. The rest imports `plugin` and `model`, so it runs in a controller.
"""

from pce_app.learning.agent import Agent

__all__ = ["Agent"]
