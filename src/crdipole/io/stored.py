"""The version that every stored file carries, and JSON files with it."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from crdipole.errors import InputError
from crdipole.io.atomic import write_text

FORMAT = 1
T = TypeVar("T")


def check_format(version: object, path: str | Path) -> None:
    """Refuse a file that a later release has written."""
    if version != FORMAT:
        raise InputError(
            f"{path} has format {version}, and this crdipole reads format {FORMAT}. "
            "Upgrade crdipole, or delete the file to have it made again."
        )


def write_json(path: str | Path, content: dict[str, Any]) -> None:
    """Strict JSON, with NumPy's arrays as lists and NaN as null."""
    text = json.dumps({"format": FORMAT, **content}, default=lambda array: array.tolist())
    strict = json.loads(text, parse_constant=lambda _: None)
    write_text(path, json.dumps(strict, ensure_ascii=False) + "\n")


def read_json(path: str | Path) -> dict[str, Any]:
    """The inverse of `write_json`, but for null, which is None."""
    try:
        content = json.loads(Path(path).read_text(encoding="utf-8"))
    except ValueError:
        raise InputError(f"{path} is damaged. Delete it to have it made again.") from None
    check_format(content.pop("format", None), path)
    return content


def from_json(kind: type[T], value: object) -> T:
    """A dataclass, or a tuple or mapping of them, from what `dataclasses.asdict` gave."""
    return cast("T", _typed(kind, value))


_field_types = cache(get_type_hints)


def _typed(kind: Any, value: Any) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if not isinstance(value, list | tuple | dict):
        return value
    if origin in (UnionType, Union):
        for part in parts:
            with suppress(TypeError):
                return _typed(part, value)
    elif isinstance(value, list | tuple) and origin in (tuple, list, Sequence):
        kinds = parts if origin is tuple and ... not in parts else parts[:1] * len(value)
        items = [_typed(part, item) for part, item in zip(kinds, value, strict=True)]
        return items if origin is list else tuple(items)
    elif isinstance(value, dict) and origin in (dict, Mapping):
        return {key: _typed(parts[1], item) for key, item in value.items()}
    elif isinstance(value, dict) and isinstance(kind, type) and is_dataclass(kind):
        types = _field_types(kind)
        return kind(**{key: _typed(types[key], item) for key, item in value.items()})
    raise TypeError(f"{value!r} is no {kind}")
