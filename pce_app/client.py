"""A client for a controller's REST API."""

import json
import os
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

from pce_app.model.errors import InputError, SetupError


class RestError(Exception):
    """The controller answered with a problem document."""

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        super().__init__(problem.get("detail") or f"HTTP status {status}")
        self.status = status
        self.problem = problem


def lsp_path(lsp_id: str) -> str:
    return f"/v1/lsps/{quote(lsp_id, safe='')}"


class Client:
    """Sends `PCE_TOKEN`, if that is set, as its bearer token."""

    def __init__(self, url: str, timeout_s: float = 120) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(f"{url!r} is not a URL such as http://127.10.0.1:8080")
        self.url = url.rstrip("/")
        self._timeout_s = timeout_s

    def get(self, path: str) -> Any:
        return self.call("GET", path)

    def call(self, method: str, path: str, body: object = None) -> Any:
        headers = {"Content-Type": "application/json"}
        if token := os.environ.get("PCE_TOKEN"):
            headers["Authorization"] = f"Bearer {token}"
        data = None if body is None else json.dumps(body).encode()
        # A proxy from the environment cannot reach a controller on loopback.
        opener = build_opener(ProxyHandler({}))
        try:
            request = Request(self.url + path, data, headers, method=method)
            with opener.open(request, timeout=self._timeout_s) as response:
                return json.loads(response.read() or "null")
        except HTTPError as error:
            is_problem = error.headers.get_content_type() == "application/problem+json"
            raise RestError(error.code, json.load(error) if is_problem else {}) from None
        except (OSError, HTTPException, ValueError) as error:
            reason = getattr(error, "reason", error)
            raise SetupError(f"no answer from a controller at {self.url}: {reason}") from None
