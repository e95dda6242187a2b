"""A multi-domain Path Computation Element.

Public, and kept stable: `load_network`, `load_plugin`, `path`, `tree`, `simulate`, `run`,
`InputError`, and the module `plugin`. Beside `mininet_topos` they are the only stable Python API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pce_app.api import InputError, load_network, load_plugin, path, run, simulate, tree

__version__ = "0.1.0"
__all__ = ["InputError", "load_network", "load_plugin", "path", "run", "simulate", "tree"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a controller does not load the simulator."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
