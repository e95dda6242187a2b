"""What a version lets a caller write, from a probe, a JSON Schema or an OpenAPI document."""

import operator

_NARROWER = {
    **dict.fromkeys(("minimum", "exclusiveMinimum", "minItems", "ge", "gt"), operator.gt),
    **dict.fromkeys(("maximum", "exclusiveMaximum", "maxItems", "le", "lt"), operator.lt),
}
_DEEPEST = 30


class Surface:
    """Lines for what is offered, `(owner, key)` for what is required, and limits on values."""

    def __init__(self, offered=(), required=()):
        self.offered, self.required, self.limits = set(offered), set(map(tuple, required)), {}

    def breaks(self, old):
        """Why something that was written for `old` may no longer work."""
        found = [f"gone: {line}" for line in old.offered - self.offered]
        found += [
            f"now required: {owner}: {key}"
            for owner, key in self.required - old.required
            if owner in old.offered
        ]
        found += [
            f"narrower: {name}: {keyword} {limit}"
            for (name, keyword), limit in self.limits.items()
            if _NARROWER[keyword](limit, old.limits.get((name, keyword), limit))
        ]
        return sorted(found)

    def add_schema(self, name, schema, document, depth=0):
        if not isinstance(schema, dict) or depth > _DEEPEST:
            return
        self.offered.add(name)
        self.offered.update(f"{name}: {trait}" for trait in _traits(schema))
        self.required.update((name, key) for key in schema.get("required", ()))
        self.limits |= {(name, key): schema[key] for key in _NARROWER if key in schema}
        for suffix, part in _parts(schema, document):
            self.add_schema(name + suffix, part, document, depth + 1)


def of_schema(name, document):
    surface = Surface()
    surface.add_schema(name, document, document)
    return surface


def of_openapi(document):
    surface = Surface()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            surface.offered |= {route, *(f"{route}: {code}" for code in operation["responses"])}
            for body in operation.get("requestBody", {}).get("content", {}).values():
                surface.add_schema(f"{route} body", body["schema"], document)
    return surface


def _traits(schema):
    kinds = schema.get("type", [])
    kinds = [kinds] if isinstance(kinds, str) else kinds
    yield from (f"takes {kind}" for kind in kinds)
    if "number" in kinds:
        yield "takes integer"
    yield from (f"may be {value!r}" for value in schema.get("enum", ()))
    # A section's default repeats those of its keys, and grows with them.
    if not isinstance(default := schema.get("default"), dict | None):
        yield f"defaults to {default!r}"


def _parts(schema, document):
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield "", target
    yield from (("", each) for key in ("anyOf", "allOf", "oneOf") for each in schema.get(key, ()))
    yield from ((f".{key}", each) for key, each in schema.get("properties", {}).items())
    yield from ((".*", schema.get(key)) for key in ("items", "additionalProperties"))
