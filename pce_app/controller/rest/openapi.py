"""The OpenAPI document, made from the routes themselves."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from pydantic import BaseModel

from pce_app import __version__
from pce_app.controller.rest.application import Route
from pce_app.model.errors import Cause

_CAUSES = ", ".join(cause.label for cause in Cause)
_PROBLEM = {
    "type": "object",
    "required": ["title", "status", "detail"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "detail": {"type": "string"},
        "cause": {"type": "string", "description": f"Why a valid request was refused: {_CAUSES}"},
    },
}
_ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}


def document(routes: Iterable[Route]) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    schemas: dict[str, Any] = {"Problem": _PROBLEM}
    for route in routes:
        operation: dict[str, Any] = {
            "summary": route.summary,
            "operationId": route.handle.__name__,
            "responses": {
                str(route.status): {"description": "Done"},
                "default": {"description": "An RFC 9457 problem document"}
                | _content("application/problem+json", "Problem"),
            },
        }
        if "{id}" in route.path:
            operation["parameters"] = [_ID]
        if route.body:
            schemas |= _schemas(route.body)
            content = _content("application/json", route.body.__name__)
            operation["requestBody"] = {"required": True} | content
        paths.setdefault(route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "pce-app controller", "version": __version__},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


@cache  # each takes the engine's thread many milliseconds
def _schemas(body: type[BaseModel]) -> dict[str, Any]:
    schema = body.model_json_schema(ref_template="#/components/schemas/{model}")
    parts: dict[str, Any] = schema.pop("$defs", {})
    return parts | {body.__name__: schema}


def _content(media_type: str, schema: str) -> dict[str, Any]:
    return {"content": {media_type: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}}
