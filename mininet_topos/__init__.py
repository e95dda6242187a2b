"""A network file as a Mininet network, and the lab that runs it.

Public, and kept stable: `load_network`, `DomainTopo`, `running` and `Controllers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mininet_topos.bundled import load_network
    from mininet_topos.controllers import Controllers
    from mininet_topos.emulation import running
    from mininet_topos.topo import DomainTopo

__all__ = ["Controllers", "DomainTopo", "load_network", "running"]
_MODULE_OF = {
    "Controllers": "controllers",
    "DomainTopo": "topo",
    "load_network": "bundled",
    "running": "emulation",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a network file does not load Mininet."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
