"""The source that a job depends on, worked out from its imports, as one checksum."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import crdipole
from crdipole._moved import successors
from crdipole.study.jobs.file_states import FileState, state_of
from crdipole.study.jobs.records import digest_of

PACKAGE = Path(crdipole.__file__).parent


@dataclass(frozen=True)
class SourceCode:
    """The files of a job's source code, and one checksum of them and of NumPy's version."""

    digest: str
    states: tuple[FileState, ...]


@cache
def source_code(
    script: Path, methods: tuple[str, ...] = (), skip: tuple[str, ...] = ()
) -> SourceCode:
    """A script and all that it imports from the package, as they are when first asked for.

    `methods` names those that it imports by name as it runs, and `skip` modules that it will not.
    """
    also = tuple(f"crdipole.methods.{name}" for name in methods)
    paths = [script, *sorted(sources(script, also, skip) - {script})]
    states = tuple(map(_first_state, paths))
    return SourceCode(digest_of(np.__version__, [state.sha256 for state in states]), states)


_first_state = cache(state_of)


def sources(script: Path, also: tuple[str, ...] = (), skip: tuple[str, ...] = ()) -> set[Path]:
    """The files behind `source_code`, among them the templates and captions of the pages."""
    found, waiting = {script}, [*_imports(script), *also]
    while waiting:
        name = waiting.pop()
        waiting += successors(name)
        path = _file(name)
        if path and path not in found and name not in skip:
            found.add(path)
            waiting += [*_imports(path), name.rpartition(".")[0]]
            if path.name == "__init__.py" and name != "crdipole":
                found |= _templates(path.parent)
    return found


@cache
def _templates(folder: Path) -> frozenset[Path]:
    return frozenset([*folder.rglob("*.html"), *folder.rglob("*.rst")])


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
