"""Reading and writing where a config's readings and completions come from."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from alp_ros.formats.config.writer import Line
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.sensing.spec import COMPLETION_KINDS, Completion, SensingSpec, Source

Spec = TypeVar("Spec", bound=Source | Completion)

_TIMES = ("settle", "window")
SENSING_SECTIONS = ("completions", *_TIMES)
_READERS: Mapping[object, Callable[[Node], object]] = {
    "str": Node.name,
    "float": Node.number,
    "bool": Node.truth,
}


def read_sensing(sections: Fields, sources: Mapping[str, Node]) -> SensingSpec:
    """Built a part at a time, so that the spec's own checks blame the right line."""
    sensing = SensingSpec()
    for sensor, node in sources.items():
        sensing = _with(sensing, node, sources={**sensing.sources, sensor: _read(Source, node)})
    if "completions" in sections:
        node = sections["completions"]
        sensing = _with(sensing, node, completions=tuple(map(_completion, node.items())))
    for key in _TIMES:
        if key in sections:
            sensing = _with(sensing, sections[key], **{key: sections[key].number()})
    return sensing


def sensing_data(sensing: SensingSpec) -> dict[str, Any]:
    completions = [spec_data(completion) for completion in sensing.completions]
    return {"completions": completions, "settle": sensing.settle, "window": sensing.window}


def spec_data(spec: Source | Completion) -> Line:
    """The keys that differ from their defaults."""
    values = ((field, getattr(spec, field.name)) for field in dataclasses.fields(spec))
    return Line((field.name, value) for field, value in values if value != field.default)


def _with(sensing: SensingSpec, node: Node, **changes: Any) -> SensingSpec:
    with node.blamed():
        return dataclasses.replace(sensing, **changes)


def _completion(item: Node) -> Completion:
    node = dataclasses.replace(item, label="a completion")
    if not node.is_mapping:
        raise node.expected("a mapping, such as {topic: action_done}")
    keys = {field.name for kind in COMPLETION_KINDS.values() for field in dataclasses.fields(kind)}
    kinds = [key for key in node.fields(optional=sorted(keys)) if key in COMPLETION_KINDS]
    if len(kinds) != 1:
        raise node.error(f"a completion needs exactly one of {', '.join(COMPLETION_KINDS)}")
    kind: Any = COMPLETION_KINDS[kinds[0]]
    completion: Completion = _read(kind, node)
    return completion


def _read(kind: type[Spec], node: Node) -> Spec:
    readers = {field.name: _READERS[field.type] for field in dataclasses.fields(kind)}
    values: Any = {key: readers[key](value) for key, value in node.fields(optional=readers).items()}
    with node.blamed():
        return kind(**values)
