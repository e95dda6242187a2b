"""HTTP for a table of routes: matching, JSON in and out, and errors."""

import json
import logging
import re
from collections.abc import Callable, Coroutine, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from pydantic import BaseModel
from routes import Mapper
from webob import Request, Response

from pce_app.controller.rest.guard import Guard
from pce_app.controller.rest.problem import Problem
from pce_app.model.errors import InputError, Refusal

logger = logging.getLogger(__name__)
MAX_BODY_BYTES = 2**20
MAX_UNDER_WAY = 112


class Call(NamedTuple):
    body: Any
    id: str  # from the path
    request: Request


class Reply(NamedTuple):
    """For a handler that needs more than its route's status and a JSON value."""

    content: bytes
    content_type: str
    headers: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    summary: str
    handle: Callable[[Call], Coroutine[Any, Any, Any]]
    status: int = 200
    body: type[BaseModel] | None = None


class Routes(Protocol):
    @property
    def routes(self) -> list[Route]: ...


class Application:
    def __init__(
        self, api: Routes, guard: Guard, run: Callable[[Coroutine[Any, Any, Any]], Any]
    ) -> None:
        self._guard = guard
        self._run = run
        self._under_way: set[int] = set()
        self._by_path: dict[str, dict[str, Route]] = {}
        self._mapper = Mapper(controller_scan=None, register=False)
        for route in api.routes:
            self._by_path.setdefault(route.path, {})[route.method] = route
        # An id holds a domain's name, which may have a slash in it: so the longest paths go first.
        for path in sorted(self._by_path, key=len, reverse=True):
            self._mapper.connect(path, path.replace("{id}", "{id:.+}"))
        self._mapper.create_regs([])

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        request = Request(environ)
        try:
            response = self._respond(request)
        except Problem as problem:
            response = _problem_response(problem)
        except InputError as error:
            response = _problem_response(Problem(422, str(error)))
        except Refusal as refusal:
            response = _problem_response(Problem.of(refusal))
        except Exception:
            logger.exception("%s %r failed", request.method, environ.get("PATH_INFO"))
            response = _problem_response(Problem(500, "this request failed; see the log"))
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response(environ, start_response)  # type: ignore[no-any-return]

    def _respond(self, request: Request) -> Response:
        self._guard.check(request)
        path = request.environ["PATH_INFO"].encode("latin-1").decode(errors="replace")
        if not (found := self._mapper.routematch(re.sub("(?<=.)/$", "", path))):
            raise Problem(404, f"there is no route {path}; /openapi.json lists them")
        methods = self._by_path[found[1].name]
        if (route := methods.get("GET" if request.method == "HEAD" else request.method)) is None:
            response = _problem_response(Problem(405, f"use {' or '.join(methods)}"))
            response.allow = list(methods)
            return response
        body = _read_json(request) if route.body else None
        if len(self._under_way) >= MAX_UNDER_WAY and route.method != "GET":
            raise Problem(503, f"{MAX_UNDER_WAY} requests are under way already; try again")
        self._under_way.add(id(request))
        try:
            result = self._run(route.handle(Call(body, found[0].get("id", ""), request)))
        finally:
            self._under_way.remove(id(request))
        if result is None:
            return Response(status=route.status)
        if not isinstance(result, Reply):
            result = json_reply(result)
        headers = [("Content-Type", result.content_type), *result.headers]
        return Response(result.content, route.status, headers)


def json_reply(value: Any, *headers: tuple[str, str]) -> Reply:
    return Reply(json.dumps(value).encode() + b"\n", "application/json", headers)


def _read_json(request: Request) -> Any:
    data = request.body_file.read(MAX_BODY_BYTES + 1)
    if len(data) > MAX_BODY_BYTES:
        raise Problem(413, f"the body is larger than {MAX_BODY_BYTES} bytes")
    try:
        return json.loads(data)
    except RecursionError:
        raise Problem(400, "the body is nested too deeply") from None
    except ValueError as error:
        raise Problem(400, f"the body is not JSON: {error}") from None


def _problem_response(problem: Problem) -> Response:
    headers = [("Content-Type", "application/problem+json")]
    if problem.status == 401:
        headers.append(("WWW-Authenticate", "Bearer"))
    return Response(json_reply(problem.document).content, problem.status, headers)
