"""What a column's name says: its words and its unit."""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache

from ...model.errors import InputError
from .decoding import listed
from .quantities import DIMENSIONS, is_unit, unit_name

# Angles packed into one number, as a pattern in the name shows them. The last is plain degrees.
_NOTATION = re.compile(
    r"(?i)(?<![a-z])(?:(d{1,3}\.mm?s+)|(d{2,3}mmss(?:\.s+)?)|(d{1,3}\.mmm+)|(d{2,3}mm(?:\.m+)?|nmea)|(d{1,3}\.d+))(?![a-z])"
)
_NOTATIONS = ("", "D.MMSS", "DDMMSS", "D.MMM", "DDMM.M", "deg")


@dataclasses.dataclass(frozen=True)
class Heading:
    """`Easting (UTM, ft)` has the word easting, the unit ft and the remark utm."""

    words: tuple[str, ...]
    unit: str = ""
    remarks: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def heading(name: str) -> Heading:
    text = unicodedata.normalize("NFKC", name[:200])
    text = re.sub(r"(?i)(us|survey)[ _.-]*(survey[ _]*)?(ft|feet|foot)", "usft", text)
    text = re.sub(r"(?i)wgs[ _-]?(19)?84|epsg[ :_]*\d+|zone[ _]?\d+[a-z]?", " ", text)
    notation = _NOTATION.search(text)
    text = text if notation is None else text.replace(notation[0], " ", 1)
    name_part, _, bracketed = re.sub(r"[\[{]", "(", text).partition("(")
    words, remarks = (re.findall(r"[^\W_]+|[%°]", part) for part in (name_part, bracketed))
    if len(remarks) > 1 and remarks[0] == "in":
        del remarks[0]
    unit = next((remark for remark in remarks if is_unit(remark)), "")
    if not (len(words) > 1 and is_unit(words[-1])):
        words = [part for word in words for part in re.split(r"(?<=[a-z])(?=[A-Z])", word, maxsplit=1)]
    remarks = [remark for remark in remarks if remark != unit]
    # P_in is an input, not a length in inches.
    if len(words) > 1 and is_unit(words[-1]) and not re.fullmatch("(?i)(p|rf|power|level) in", " ".join(words[-2:])):
        named = words.pop()
        unit = f"{named} or {unit}" if unit and _factors(named) != _factors(unit) else named
    unit = unit if notation is None else _NOTATIONS[notation.lastindex or 0]
    split = (part.lower() for word in words for part in re.split(r"(?<=[a-z])(?=[A-Z])|(?<=GPS)(?=[A-Z])", word))
    return Heading(tuple(split), unit, tuple(remark.lower() for remark in remarks))


def angle_notation(text: str) -> str:
    """The unit of the packed angles that a title line speaks of, if it does."""
    notation = _NOTATION.search(text)
    return "" if notation is None else _NOTATIONS[notation.lastindex or 0]


def _factors(unit: str) -> list[object]:
    return [dimension.units.get(unit_name(unit)) for dimension in DIMENSIONS]


def find_roles(names: list[str], aliases: Mapping[str, str], fillers: Collection[str]) -> dict[str, list[int]]:
    """For each role, the columns that fit it best.

    `aliases` has each role's names, best first, with a name's words run together. A name may have `fillers` around
    it, but one without beats it.
    """
    ranks: dict[str, dict[int, tuple[int, int]]] = {}
    for column, name in enumerate(names):
        words = heading(name).words
        readings = ("".join(words), "".join(word for word in words if word not in fillers))
        for padded, reading in enumerate(readings):
            fits = [role for role, known in aliases.items() if reading in known.split()]
            if fits:
                ranks.setdefault(fits[0], {})[column] = padded, aliases[fits[0]].split().index(reading)
                break
    return {role: [c for c in rank if rank[c] == min(rank.values())] for role, rank in ranks.items()}


def only_column(names: list[str], columns: list[int], role: str) -> int:
    if len(columns) > 1:
        raise InputError(f"the columns {listed([names[c] for c in columns])} could each be the {role}; keep one")
    return columns[0]
