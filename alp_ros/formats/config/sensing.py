"""Reading and writing where a config's readings and completions come from."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from alp_ros import limits
from alp_ros.formats.config.writer import Line
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.sensing.spec import COMPLETION_KINDS, Completion, SensingSpec, Source

Spec = TypeVar("Spec", bound=Source | Completion)

_TIMES = ("settle", "window")
SENSING_SECTIONS = ("completions", *_TIMES, "duration_column")
_READERS: Mapping[object, Callable[[Node], object]] = {
    "str": Node.name,
    "float": Node.number,
    "float | None": Node.number,
    "int": Node.whole,
    "bool": Node.truth,
    "Mapping[str, str]": lambda node: {key.name(): name.name() for key, name in node.pairs()},
    "Mapping[str, Source]": lambda node: {k.name(): _read(Source, v) for k, v in node.pairs()},
}


def read_sensing(sections: Fields, sources: Mapping[str, Node]) -> SensingSpec:
    """Built a part at a time, so that the spec's own checks blame the right line."""
    sensing = SensingSpec()
    read: dict[str, Source] = {}
    first_on_topic: dict[str, str] = {}
    for sensor, node in sources.items():
        read[sensor] = _read(Source, node)
        first = first_on_topic.setdefault(read[sensor].topic, sensor)
        _with(sensing, node, sources={name: read[name] for name in (first, sensor)})
    sensing = SensingSpec(read)
    if "completions" in sections:
        node = sections["completions"]
        if len(node.items()) > limits.COMPLETIONS:
            raise node.error(f"the limit is {limits.COMPLETIONS:,} completions; remove some")
        sensing = _with(sensing, node, completions=tuple(map(_completion, node.items())))
    for key in _TIMES:
        if key in sections:
            sensing = _with(sensing, sections[key], **{key: sections[key].number()})
    if "duration_column" in sections:
        node = sections["duration_column"]
        sensing = _with(sensing, node, duration_column=node.name())
    return sensing


def sensing_data(sensing: SensingSpec) -> dict[str, Any]:
    completions = [spec_data(completion) for completion in sensing.completions]
    data = {"completions": completions, "settle": sensing.settle, "window": sensing.window}
    return data | ({"duration_column": sensing.duration_column} if sensing.duration_column else {})


def spec_data(spec: Source | Completion) -> Line:
    """The keys that differ from their defaults."""
    data = Line()
    for field in dataclasses.fields(spec):
        if not isinstance(value := getattr(spec, field.name), Mapping):
            if value != field.default:
                data[field.name] = value
        elif value:
            data[field.name] = Line(
                (key, spec_data(each) if isinstance(each, Source) else each)
                for key, each in value.items()
            )
    return data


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
