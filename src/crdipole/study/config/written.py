"""What YAML would read otherwise than its writer meant, and so must be refused with its line."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import yaml

from crdipole.errors import InputError
from crdipole.study.config import Config

_NUMBERS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")


def check_as_written(paths: Iterable[str | Path]) -> None:
    """Refuse a repeated key, and a number that YAML reads in base 8 or 60, in these config files.

    In the config of a larger workflow, only the groups of settings that are a study's are checked.
    """
    for path in filter(Path.is_file, map(Path, paths)):
        try:
            top = yaml.compose(path.read_bytes(), yaml.SafeLoader)
        except yaml.YAMLError:  # JSON that is no YAML; Snakemake has refused any other
            continue
        for node, fault in _faults(top, False, set()) if top else ():
            raise InputError(f"{path}, line {node.start_mark.line + 1}: {fault}")


def _faults(node: yaml.Node, ours: bool, seen: set[int]) -> Iterator[tuple[yaml.Node, str]]:
    if ours and id(node) in seen:  # an alias
        return
    seen.update([id(node)] * ours)
    if isinstance(node, yaml.MappingNode):
        keys = [str(key.value) for key, _ in node.value]
        ours = ours or set(keys) <= {*Config.model_fields, "<<", "__use_yte__"}
        for i, (key, value) in enumerate(node.value):
            if ours and keys[i] in keys[:i] and keys[i] != "<<":
                first = node.value[keys.index(keys[i])][0].start_mark.line + 1
                yield key, f"the key '{keys[i]}' is in line {first} already. Keep only one."
            yield from _faults(key, ours, seen)
            yield from _faults(value, ours, seen)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _faults(item, ours, seen)
    elif ours and node.tag in _NUMBERS:
        text = node.value
        if ":" in text:
            remedy = "Write it with decimals, in degrees or hours as the key asks"
        elif re.fullmatch(r"[-+]?0+[1-7][0-7_]+", text):
            remedy = "Leave out the leading zero"
        else:
            return
        yield node, f"YAML reads {text} as {yaml.safe_load(text):g}. {remedy}, or quote a name."
