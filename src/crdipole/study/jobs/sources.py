"""The source that a job depends on, worked out from its imports, as one checksum."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

import crdipole
from crdipole._moved import successors

PACKAGE = Path(crdipole.__file__).parent


@cache
def fingerprint(script: Path, also: tuple[str, ...] = (), skip: tuple[str, ...] = ()) -> str:
    """A checksum of a script, of all that it imports from the package, and of NumPy's version.

    `also` names modules that it imports by name as it runs, and `skip` those that it will not.
    """
    digest = hashlib.sha256(np.__version__.encode())
    for path in [script, *sorted(sources(script, also, skip) - {script})]:
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def sources(script: Path, also: tuple[str, ...] = (), skip: tuple[str, ...] = ()) -> set[Path]:
    """The files behind `fingerprint`, among them the templates and captions of the pages."""
    found, waiting = {script}, [*_imports(script), *also]
    while waiting:
        name = waiting.pop()
        waiting += successors(name)
        path = _file(name)
        if path and path not in found and name not in skip:
            found.add(path)
            waiting += [*_imports(path), name.rpartition(".")[0]]
            if path.name == "__init__.py" and name != "crdipole":
                found |= {*path.parent.rglob("*.html"), *path.parent.rglob("*.rst")}
    return found


def _file(name: str) -> Path | None:
    """The file of a module, or of the one that holds a name of the public API."""
    top, *words = name.split(".")
    if top != "crdipole":
        return None
    for public in _imports(PACKAGE / "__init__.pyi") if len(words) == 1 else ():
        if public.endswith(f".{words[0]}") and not (PACKAGE / words[0]).exists():
            words = public.split(".")[1:-1] or words
            break
    stem = PACKAGE.joinpath(*words)
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(path: Path) -> tuple[str, ...]:
    """Every name that a file may import as it runs, at its top or inside a function."""
    inside = path.parent.relative_to(PACKAGE.parent).parts if path.is_relative_to(PACKAGE) else ()

    def walk(node: ast.AST) -> Iterator[str]:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = inside[: len(inside) + 1 - node.level] if node.level else ()
            module = ".".join([*parents, *filter(None, [node.module])])
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
            for child in ast.iter_child_nodes(node):
                if not isinstance(child, ast.expr):
                    yield from walk(child)

    return tuple(walk(ast.parse(path.read_bytes(), str(path))))
