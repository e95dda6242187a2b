"""Serves the page's files, and its API behind the same guard as a controller's."""

import asyncio
import logging
import socket
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import waitress
from webob import Request, Response

from pce_app.controller.rest.application import MAX_BODY_BYTES, Application
from pce_app.controller.rest.guard import Guard
from pce_app.dashboard.api import Api
from pce_app.model.errors import SetupError

_THREADS = 16
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    # With trusted types and no policy, the browser itself refuses to turn a string into markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server:
    """Whatever can go wrong at the start does so here."""

    def __init__(self, address: str, port: int, token: str | None) -> None:
        guard = Guard(address, token)
        self._application = Application(Api(), guard, asyncio.run)
        files = Path(__file__).with_name("static").iterdir()
        self._files = {f"/{file.name}": file for file in files if file.suffix in _MEDIA_TYPES}
        self._files["/"] = self._files["/index.html"]
        family, host = (
            (socket.AF_INET6, f"[{address}]") if ":" in address else (socket.AF_INET, address)
        )
        try:
            self._listener = socket.create_server((address, port), family=family)
        except OSError as error:
            raise SetupError(
                f"cannot listen on {host}:{port}: {error.strerror}; change --port or --address"
            ) from None
        self.url = f"http://{host}:{self._listener.getsockname()[1]}/"

    def run(self) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        limits = {"threads": _THREADS, "max_request_body_size": 16 * MAX_BODY_BYTES}
        waitress.create_server(self, sockets=[self._listener], **limits).run()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        request, file = Request(environ), self._files.get(environ["PATH_INFO"])
        # The files say nothing of the lab, and a browser needs them before it can send a token.
        if file and request.method in ("GET", "HEAD"):
            media_type = _MEDIA_TYPES[file.suffix]
            response = Response(file.read_bytes(), content_type=media_type, charset="utf-8")
        else:
            response = request.get_response(self._application)
        response.headers.update(_HEADERS)
        return response(environ, start_response)  # type: ignore[no-any-return]
