"""Errors as RFC 9457 problem documents."""

import json
from http import HTTPStatus
from typing import Any

from webob import Response

from pce_app.model.errors import Cause, Refusal
from pce_app.views import refusal_view

_UNAVAILABLE = frozenset({Cause.PEER_UNAVAILABLE, Cause.SWITCH, Cause.STORAGE})


class Problem(Exception):
    def __init__(self, status: int, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.document = {
            "type": "about:blank",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "detail": detail,
        } | members

    @classmethod
    def of(cls, refusal: Refusal) -> "Problem":
        status = 503 if refusal.cause in _UNAVAILABLE else 409
        members = {key: each for key, each in refusal_view(refusal).items() if key != "status"}
        return cls(status, refusal.reason, **members)

    def response(self) -> Response:
        headers = [("Content-Type", "application/problem+json")]
        if self.status == 401:
            headers.append(("WWW-Authenticate", "Bearer"))
        return Response(json.dumps(self.document).encode() + b"\n", self.status, headers)
