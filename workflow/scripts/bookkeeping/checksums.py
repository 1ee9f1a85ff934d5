"""Checksums of source code and of users' files. As `params`, they make an edit rerun a job."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import crdipole
from bookkeeping import SCRIPTS
from crdipole._moved import successors
from crdipole.io.download import sha256_of

PACKAGE = Path(crdipole.__file__).parent
LARGEST = 50_000_000  # bytes, as max-checksum-file-size in profiles/default


def contents(paths: Iterable[str]) -> dict[str, str | None]:
    """For each file its checksum, or its size and time if it is large, or None if it is missing."""

    def of(path: Path) -> str:
        status = path.stat()
        is_large = status.st_size > LARGEST
        return f"{status.st_size} bytes at {status.st_mtime_ns}" if is_large else sha256_of(path)

    return {path: of(Path(path)) if Path(path).is_file() else None for path in paths}


def all_source() -> dict[str, str]:
    """The checksum of every file that a job may run, by its path."""
    files = [*PACKAGE.rglob("*"), *SCRIPTS.glob("*.py"), SCRIPTS.parent / "published.yaml"]
    return {str(f): sha256_of(f) for f in files if f.suffix in (".py", ".html", ".rst", ".yaml")}


def sources(script: Path, also: Iterable[str] = (), skip: Iterable[str] = ()) -> set[Path]:
    """A script, all that it imports from the package, and the templates beside those modules.

    `also` names modules that it imports by name as it runs, and `skip` those that it will not.
    """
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


@cache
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
