"""The modules beside a plugin's file that it imports, which are as much its code as the file."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path

from pce_app.model.errors import InputError

_NO_HELPERS = ("__main__", "pce_app", "mininet_topos")  # a file in a checkout lies beside ours
_digests: dict[Path, str] = {}  # of the helpers as they were when last imported


def prepare(file: Path) -> str:
    """Make sure that the file will get its own helpers, as they are now. Gives their digest."""
    put_in_reach(file)
    helpers: dict[Path, str] = {}
    importers = [file]
    for importer in importers:
        for name, line in _imports(importer):
            places = (file.with_name(name) / "__init__.py", file.with_name(f"{name}.py"))
            helper = next((each for each in places if each.is_file()), None)
            if helper and helper not in (file, *helpers) and name not in _NO_HELPERS:
                if other := _hiding(name, helper):
                    cause = f"`import {name}` would give {other} and not {helper}; rename yours"
                    raise InputError.at(str(importer), line, cause)
                importers += (files := files_of(helper))
                helpers[helper] = digest(files)
    if any(_digests.get(helper, now) != now for helper, now in helpers.items()):
        names = {helper.relative_to(file.parent).parts[0].removesuffix(".py") for helper in helpers}
        for module in [each for each in sys.modules if each.partition(".")[0] in names]:
            del sys.modules[module]
    _digests.update(helpers)
    return " ".join(helpers.values())


def put_in_reach(file: Path) -> None:
    """Last on the path, so that the user's folder cannot hide a module that we need."""
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    invalidate_caches()


def files_of(module: Path) -> list[Path]:
    files = module.parent.rglob("*.py") if module.name == "__init__.py" else [module]
    return sorted(filter(Path.is_file, files))  # an editor's lock file is a dangling link


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def _imports(file: Path) -> Iterator[tuple[str, int]]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # running it will say where
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((each.name.partition(".")[0], node.lineno) for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0], node.lineno


def _hiding(name: str, helper: Path) -> str | None:
    found = find_spec(name)
    origin = (found and found.origin) or "another module"
    return None if Path(origin).resolve() == helper.resolve() else origin
