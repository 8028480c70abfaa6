"""The one place where a user's bytes become text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...model.errors import InputError, warn
from ..files import PathLike

MAX_FILE_BYTES = 32 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), str(path))


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"cannot read {str(path)!r}: it is not a file name") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def decode(data: bytes, source: str) -> str:
    """Text with plain line ends and composed accents. `source` names the file in messages."""
    encoding = _marked_encoding(data)
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096])) > 2 + len(data[:4096]) // 20:
        raise InputError(f"{source} is not a text file, nor of another kind that can be read")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding in ("utf-16", "utf-32", "utf-16-le", "utf-16-be"):
            raise InputError(f"{source} is cut short or damaged: it is not valid {encoding.upper()}") from None
        text = _guess(data.removeprefix(codecs.BOM_UTF8), source)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    if text.lstrip().startswith("```"):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if not text.strip():
        raise InputError(f"{source} is empty")
    return unicodedata.normalize("NFC", text)


@contextmanager
def about(source: str) -> Iterator[None]:
    """Put the file's name before any error that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{source} ", f"{source},", f"{source}:", "cannot read")):
            raise
        raise InputError(f"{source}: {error}") from None


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(values: list[str], most: int = 8) -> str:
    """Users' names for a message, cut off after `most`."""
    return ", ".join(map(shown, values[:most])) + (f" and {len(values) - most} more" if len(values) > most else "")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 20:
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    if declared is None or declared[1].lower().startswith(b"utf"):  # one that is readable as ASCII is not UTF-16
        return None
    try:
        b"a".decode(declared[1].decode())
    except (LookupError, UnicodeError):
        return None
    return declared[1].decode()


def _guess(data: bytes, source: str) -> str:
    """No file says which code page it is in. Digits and separators are the same in all, so only names can suffer."""
    lenient = data.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", lenient[:100_000]))
    if len(re.findall("[\x80-\ud7ff]", lenient[:100_000])) > 2 * stray:
        name = "UTF-8 mixed with cp1252"
        text = re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), lenient)
    else:
        name = _code_page(data)
        text = data.decode(name, "replace")
    first = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:100_000])
    example = f" (such as {shown(first[0])})" if first else ""
    warn(f"{source} is not UTF-8 and was read as {name}; if names{example} look wrong, save it as UTF-8")
    return text


def _code_page(data: bytes) -> str:
    """The Windows code page in which the few non-ASCII words of a table look like words."""
    head = data[:100_000].rpartition(b"\n")[0] or data[:100_000]
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", head):
        return "cp1252"  # accents stand alone among plain letters; other scripts come in runs

    def words(encoding: str) -> list[str]:
        return re.findall("[^\x00-\x7f]+", head.decode(encoding, "replace"))

    if all(
        re.fullmatch("[\u0401-\u044f]+|.", w) and (w[1:].islower() or w == w.upper() or not w[1:])
        for w in words("cp1251")
    ):
        return "cp1251"
    hangul = set("".join(words("euc_kr")))
    if len(hangul) >= 5 and all("\uac00" <= letter <= "\ud7a3" for letter in hangul):  # fewer may be Chinese by chance
        return "cp949"
    for strict, name in (("gb2312", "gbk"), ("cp932", "cp932"), ("gbk", "gbk")):
        if not re.search("[\ufffd\uff61-\uff9f]", "".join(words(strict))):
            return name
    return "cp1252"
