"""JSON, YAML, XML and zip, parsed so that a damaged or oversized file gives a message."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ...model.errors import InputError
from .decoding import MAX_FILE_BYTES, shown

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_YAML_VALUES = 200_000  # counting each use of an alias in full, and long texts as several
_MAX_DEPTH = 40
_MAX_MEMBERS = 2000
_UNPACKED = (".xml", ".kml", ".rels", ".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg")


def parse_json(text: str, source: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_mapping)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is nested too deeply, or holds a number of absurd length") from None
    level = [document]
    for _ in range(_MAX_DEPTH):
        level = [v for node in level if isinstance(node, (dict, list)) for v in _children(node)]
    if level:
        raise InputError(f"{source} is nested more than {_MAX_DEPTH} deep")
    return document


def parse_yaml(text: str, source: str) -> Any:
    """Every value stays text or None: YAML's own typing would make 8 of `010`, 90 of `1:30` and False of `no`."""
    import yaml

    try:
        events = yaml.parse(text.replace("\xa0", " "), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        documents = [d for d in _YamlBuilder(events).documents() if d is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{source}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({problem})") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if len(documents) > 1:
        raise InputError(f"{source} holds {len(documents)} YAML documents; keep one")
    return documents[0] if documents else None


def parse_xml(text: str, source: str) -> Element:
    """The root, with namespaces dropped from every tag."""
    from xml.etree import ElementTree

    _refuse_entities("<!ENTITY" in text, source)
    # Exporters often use gx: or xsi: without declaring them, and only the bare names matter here.
    text = re.sub(r"<(/?)[\w.-]{1,40}:", r"<\1", text.lstrip())
    text = re.sub(r"\s(?:xsi|kml|gx):(\w{1,40}=)", r" prefixed-\1", text)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{source}: not valid XML ({error})") from None
    level = [root]
    for _ in range(_MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{source} is nested more than {_MAX_DEPTH} deep")
    return root


def unzip(data: bytes, source: str) -> dict[str, bytes]:
    """An archive's members by name. Those of kinds that are never read come empty."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = [m for m in archive.infolist() if not re.search(r"(^|/)(__MACOSX|\._|$)", m.filename)]
            wanted = [m for m in listed if m.filename.lower().endswith(_UNPACKED)]
            if len(wanted) > _MAX_MEMBERS or sum(member.file_size for member in wanted) > MAX_FILE_BYTES:
                raise InputError(f"{source} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB")
            # Reading by size never unpacks more than a member admits to.
            members = {member.filename: archive.open(member).read(member.file_size) for member in wanted}
    except InputError:
        raise
    except Exception as error:  # each compression method has errors of its own
        raise InputError(f"{source} is a damaged or encrypted archive ({error})") from None
    _refuse_entities(any(b"<!ENTITY" in member.replace(b"\0", b"") for member in members.values()), source)
    return {member.filename: b"" for member in listed} | members


def _refuse_entities(found: bool, source: str) -> None:
    if found:
        raise InputError(f"{source} defines XML entities, which are not allowed")


def _children(node: dict[str, Any] | list[Any]) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else node


def _mapping(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {shown(key)} is given twice")
        mapping[key] = value
    return mapping


class _YamlBuilder:
    """Builds from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> list[Any]:
        return [self._value(next(self._events), 0) for event in self._events if _kind(event) == "DocumentStart"]

    def _value(self, event: Any, depth: int) -> Any:
        before, line = self._count, event.start_mark.line + 1
        if depth > _MAX_DEPTH:
            raise InputError(f"line {line} is nested more than {_MAX_DEPTH} deep")
        if _kind(event) == "Alias":
            if event.anchor not in self._anchors:
                raise InputError(f"line {line} refers to {shown(event.anchor)}, which is not defined above it")
            value, size = self._anchors[event.anchor]
            self._count += size
        else:
            self._count += 1 + len(getattr(event, "value", "")) // 100
            value = self._scalar(event) if _kind(event) == "Scalar" else self._collection(event, depth)
            if event.anchor:
                self._anchors[event.anchor] = value, self._count - before
        if self._count > MAX_YAML_VALUES:
            raise InputError(f"it holds more than the limit of {MAX_YAML_VALUES} values, with aliases expanded")
        return value

    def _scalar(self, event: Any) -> str | None:
        return None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value

    def _collection(self, start: Any, depth: int) -> Any:
        items = []
        while not _kind(event := next(self._events)).endswith("End"):
            items.append(self._value(event, depth + 1))
        if _kind(start) == "SequenceStart":
            return items
        mapping = _mapping((str(key).strip(), value) for key, value in zip(items[::2], items[1::2], strict=True))
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError(f"the << below line {start.start_mark.line} must refer to a mapping")
            mapping = defaults | mapping
        return mapping


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")
