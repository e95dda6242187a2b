"""All that differs between os-ken and Ryu. `PCE_FRAMEWORK` chooses, before the first import."""

import os
from importlib import import_module
from typing import Any

IS_RYU = os.environ.get("PCE_FRAMEWORK") == "ryu"
_PACKAGE = "ryu" if IS_RYU else "os_ken"

cfg = import_module(f"{_PACKAGE}.cfg")
hub = import_module(f"{_PACKAGE}.lib.hub")
app_manager = import_module(f"{_PACKAGE}.base.app_manager")
handler = import_module(f"{_PACKAGE}.controller.handler")
ofp_event = import_module(f"{_PACKAGE}.controller.ofp_event")
ofproto = import_module(f"{_PACKAGE}.ofproto.ofproto_v1_3")
parser = import_module(f"{_PACKAGE}.ofproto.ofproto_v1_3_parser")
packet = import_module(f"{_PACKAGE}.lib.packet.packet")
ethernet = import_module(f"{_PACKAGE}.lib.packet.ethernet")
arp = import_module(f"{_PACKAGE}.lib.packet.arp")

RyuApp: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp


def start_apps(modules: list[str], address: str, port: int, **arguments: Any) -> None:
    """Listen for switches and start the apps, each of which is given `arguments`."""
    import_module(f"{_PACKAGE}.controller.controller")  # registers the options below
    cfg.CONF(
        args=["--ofp-listen-host", address, "--ofp-tcp-listen-port", str(port)],
        default_config_files=[],
    )
    # os-ken notices that a switch has gone only when it next writes to it.
    cfg.CONF.set_override("echo_request_interval", 1)
    cfg.CONF.set_override("maximum_unreplied_echo_requests", 30)
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([*modules, f"{_PACKAGE}.controller.ofp_handler"])
    manager.instantiate_apps(**manager.create_contexts(), **arguments)
