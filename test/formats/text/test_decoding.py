import pytest
from support.surveys import saved

from uavwpt_planner import InputError, InputWarning
from uavwpt_planner.formats.text.decoding import MAX_FILE_BYTES, decode, read_text

TEXT = "id,x,y\nSüd,1,2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "f") == TEXT


def test_separate_accents_are_composed():
    assert decode("Su\u0308d".encode(), "f") == "Süd"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Süd-Écluse", "cp1252"),
        ("Датчик", "cp1251"),
        ("传感器", "gbk"),
        ("センサー", "cp932"),
        ("토양수분센서", "cp949"),
    ],
)
def test_a_legacy_code_page_is_recognised_and_named(name, encoding):
    text = f"id,x,y\n{name},1,2\n"
    with pytest.warns(InputWarning, match=encoding):
        assert decode(text.encode(encoding), "f") == text


def test_one_stray_byte_does_not_spoil_the_utf8_around_it():
    with pytest.warns(InputWarning, match="mixed"):
        assert decode("Süd Écluse Åre ".encode() + b"caf\xe9", "f") == "Süd Écluse Åre café"


def test_the_encoding_that_xml_declares_is_used():
    text = '<?xml version="1.0" encoding="koi8-r"?><a>Датчик</a>'
    assert decode(text.encode("koi8-r"), "f") == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (bytes(range(256)), "not a text"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with saved(tmp_path, "").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, cause in (("site.csv", "limit of 32 MB"), ("none.csv", "No such file"), (".", "directory")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
