import pytest
from support.surveys import zipped

from uavwpt_planner import InputError
from uavwpt_planner.formats.text.decoding import MAX_FILE_BYTES
from uavwpt_planner.formats.text.documents import parse_json, parse_xml, parse_yaml, unzip

ALIAS_BOMB = "a0: &a0 [1, 2]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 15))
ENTITIES = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><kml>&b;</kml>'


def test_yaml_values_stay_as_typed():
    assert parse_yaml("a: 010\nb: no\nc: 1:30\nd:\ne: ''", "f") == {
        "a": "010",
        "b": "no",
        "c": "1:30",
        "d": None,
        "e": "",
    }


def test_yaml_merges_give_way_to_stated_keys():
    assert parse_yaml("d: &d {x: 1, y: 2}\nr: {y: 3, <<: *d}", "f")["r"] == {"x": "1", "y": "3"}


def test_xml_is_read_whatever_its_prefixes():
    root = parse_xml('<k:kml xmlns:k="urn:k" xsi:schemaLocation="a"><gx:Track/></k:kml>', "f")
    assert [element.tag for element in root.iter()] == ["kml", "Track"]


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_json, '{"x": 1, "x": 2}', "'x' is given twice"),
        (parse_json, '{\n"x": 1,\n}', "line [23]: not valid JSON"),
        (parse_json, "[" * 100_000, "nested|not valid JSON"),
        (parse_json, "[" * 50 + "]" * 50, "nested"),
        (parse_yaml, "x: 1\nx: 2", "'x' is given twice"),
        (parse_yaml, "a: 1\n b: 2", "line 2: not valid YAML"),
        (parse_yaml, "a: 1\n---\na: 2", "2 YAML documents"),
        (parse_yaml, "a: &a [*a]", "not defined"),
        (parse_yaml, "[" * 50 + "]" * 50, "nested"),
        (parse_yaml, ALIAS_BOMB, "aliases expanded"),
        (parse_yaml, f"a: &a {'x' * 100_000}\nb: [{'*a,' * 1000}]", "aliases expanded"),
        (parse_xml, ENTITIES, "entities"),
        (parse_xml, "<a>" * 50 + "</a>" * 50, "nested"),
        (parse_xml, "<kml><a></kml>", "not valid XML.*line 1"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_damaged_and_hostile_documents_are_refused(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, "f")


def test_hostile_and_damaged_archives_are_refused():
    for data, cause in (
        (zipped({"doc.kml": b" " * (MAX_FILE_BYTES + 1)}), "unpacks to more"),
        (zipped({"xl/workbook.xml": ENTITIES.encode("utf-16")}), "entities"),
        (zipped({"doc.kml": "<kml/>"})[:-30], "damaged"),
    ):
        with pytest.raises(InputError, match=cause):
            unzip(data, "f")
