"""Where to draw each node, under the name that the manual gives."""

from pce_app.topologies.drawing.placing import positions

__all__ = ["positions"]
