"""All that differs between os-ken and Ryu. `PCE_FRAMEWORK` chooses, before the first import."""

import os
from collections.abc import Callable
from importlib import import_module
from socket import socket
from typing import Any

from pce_app.controller.options import Certificates

IS_RYU = os.environ.get("PCE_FRAMEWORK") == "ryu"
_PACKAGE = "ryu" if IS_RYU else "os_ken"
_REST_THREADS = 128  # more than may wait for the engine, so that the rest can be told
_REST_CONNECTIONS = 400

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


def serve_wsgi(
    listener: socket, application: Callable[..., Any], max_body_bytes: int, tls: Certificates | None
) -> None:
    """Serve for ever."""
    if IS_RYU:
        import eventlet.wsgi

        if tls:
            files = {"certfile": tls.certificate, "keyfile": tls.key}
            listener = eventlet.wrap_ssl(listener, server_side=True, **files)
        eventlet.wsgi.server(listener, application, log_output=False, debug=False)
    elif tls:  # which waitress does not speak
        from cheroot.ssl.builtin import BuiltinSSLAdapter
        from cheroot.wsgi import Server

        server = Server(listener.getsockname(), application, numthreads=_REST_THREADS)
        server.ssl_adapter = BuiltinSSLAdapter(str(tls.certificate), str(tls.key))
        listener.close()
        server.start()
    else:
        import waitress

        # Far above our own limit, so that a client usually gets our problem document.
        limit = 16 * max_body_bytes
        waitress.create_server(
            application,
            sockets=[listener],
            threads=_REST_THREADS,
            connection_limit=_REST_CONNECTIONS,
            max_request_body_size=limit,
        ).run()
