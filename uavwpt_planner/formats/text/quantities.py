"""Numbers as people write them: decimal commas, digit groups, units, degrees and minutes."""

from __future__ import annotations

import dataclasses
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ...model.errors import InputError
from .decoding import shown


@dataclasses.dataclass(frozen=True, eq=False)
class Dimension:
    """Units by lower-case name, each a factor or a function that gives `unit`."""

    unit: str
    units: Mapping[str, float | Callable[[float], float]]

    def convert(self, value: float, unit: str) -> float:
        rule = self.units[unit_name(unit)] if unit else 1.0
        return rule(value) if callable(rule) else value * rule

    def knows(self, unit: str) -> bool:
        # Letter case is lost in many headers, but a capital M before a capital unit may well mean mega.
        return unit_name(unit) in self.units and unit.strip() not in ("MJ", "MW", "MWh")


def _units(*groups: tuple[str, Any]) -> dict[str, Any]:
    return {name: rule for names, rule in groups for name in names.split()}


def _dbm(milliwatts: float) -> float:
    return 10 * math.log10(milliwatts) if milliwatts > 0 else -math.inf


def _unpacked(digits: float, parts: int) -> float:
    """Degrees from a number whose last pairs of whole digits are minutes and seconds; NaN if one is over 60."""
    rest, degrees = round(abs(digits), 7), 0.0
    for _ in range(parts - 1):
        rest, sixtieths = divmod(rest, 100)
        degrees = (degrees + sixtieths) / 60 if sixtieths <= 60 else math.nan
    return math.copysign(rest + degrees, digits)


LENGTH = Dimension(
    "m",
    _units(
        ("m metre metres meter meters 米", 1.0),
        ("mm millimetres millimeters", 1e-3),
        ("cm centimetres centimeters", 1e-2),
        ("dm", 0.1),
        ("km kilometres kilometers", 1e3),
        ("ft feet foot ift '", 0.3048),
        ("usft ftus sft ussurveyfeet ussurveyfoot usfeet", 1200 / 3937),
        ('in inch inches "', 0.0254),
        ("yd yds yard yards", 0.9144),
        ("mi mile miles", 1609.344),
    ),
)
LATITUDE = Dimension(
    "deg",
    _units(
        ("deg degree degrees dd dms ° 度", 1.0),
        ("rad radians", 180 / math.pi),
        ("e7 dege7", 1e-7),
        ("dmmss", lambda packed: _unpacked(packed * 1e4, 3)),  # 48.244320, as surveyors' calculators have it
        ("ddmmss", lambda packed: _unpacked(packed, 3)),
        ("dmmm", lambda packed: _unpacked(packed * 100, 2)),
        ("ddmmm", lambda packed: _unpacked(packed, 2)),  # 4824.720, as in NMEA
    ),
)
LONGITUDE = Dimension("deg", LATITUDE.units)
ENERGY = Dimension(
    "J",
    _units(
        ("j joule joules ws", 1.0),
        ("mj millijoules mws", 1e-3),
        ("uj microjoules", 1e-6),
        ("nj", 1e-9),
        ("kj", 1e3),
        ("wh", 3600.0),
        ("mwh", 3.6),
        ("uwh", 3.6e-3),
    ),
)
LEVEL = Dimension(
    "dBm",
    _units(
        ("dbm", 1.0),
        ("dbw", lambda level: level + 30),
        ("w", lambda power: _dbm(power * 1e3)),
        ("mw", _dbm),
        ("uw", lambda power: _dbm(power * 1e-3)),
    ),
)
FREQUENCY = Dimension("MHz", _units(("mhz", 1.0), ("ghz", 1e3), ("khz", 1e-3), ("hz", 1e-6)))
GAIN = Dimension("dB", _units(("db", 1.0)))
RATIO = Dimension("fraction", _units(("fraction ratio", 1.0), ("% percent percentage pct", 0.01)))
DIMENSIONS = (LENGTH, LATITUDE, ENERGY, LEVEL, FREQUENCY, RATIO)

_NUMBER = re.compile(r"([+-]?(?:\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*|[.,]\d+))([eE][+-]?\d+)? ?(\D.{0,15})?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and more, or a little over one
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:[°od: ] ?{_PART}(?:['m: ] ?{_PART})?)? ?(?:°|'|''|\"|s)? ?([NSEW]?)", re.ASCII
)
_LETTERED = re.compile(r"[NSEW]? ?[\d.,]+ ?[NSEW]?")
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2019\u2032\u201d\u2033\u00ba\u02da", "--''\"\"°°")


def length_in(unit_m: float) -> Dimension:
    """Lengths in a map's own unit. `ft` on a map in US feet means those: the 2 ppm would move a site by metres."""
    if unit_m == 1:
        return LENGTH
    ratios = {name: LENGTH.convert(1, name) / unit_m for name in LENGTH.units}
    return Dimension(
        "m",
        {
            name: 1.0 if name in ("ft", "feet", "foot", "'") and abs(ratio - 1) < 1e-5 else ratio
            for name, ratio in ratios.items()
        },
    )


def unit_name(unit: str) -> str:
    return re.sub(r"[\s._]", "", unit.lower().replace("\u00b5", "u").replace("\u03bc", "u"))


def is_unit(text: str) -> bool:
    return any(unit_name(text) in dimension.units for dimension in DIMENSIONS)


def is_number(cell: Any) -> bool:
    """Whether a cell holds a quantity or an angle, whichever its decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, (int, float)) and not isinstance(cell, bool)
    text = plain_text(cell)
    if (match := _NUMBER.fullmatch(text)) and (not match[3] or is_unit(match[3])):
        return any(_value(match[1], mark) is not None for mark in ".,")
    angle = _ANGLE.fullmatch(text)
    return bool(angle and ("°" in text or ((angle[1] or angle[5]) and "." in text)))  # N1 is a name


def unit_of(cell: Any) -> str:
    """The unit typed beside a number."""
    match = _NUMBER.fullmatch(plain_text(cell)) if isinstance(cell, str) else None
    return match[3] or "" if match else ""


def decimal_marks(cells: Iterable[Any]) -> str:
    """The decimal marks that these cells show beyond doubt: none, one or both."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _NUMBER.fullmatch(plain_text(cell))):
            readings = [mark for mark in ".," if _value(match[1], mark) is not None]
            marks.update(readings if len(readings) == 1 else [])
    return "".join(sorted(marks))


def read_number(cell: Any, dimension: Dimension, unit: str, what: str, marks: str = "") -> float:
    """A finite value in the dimension's own unit. `unit` is the column's, `marks` as from `decimal_marks`."""
    text = plain_text(cell) if isinstance(cell, str) else repr(cell)
    if not text or cell is None:
        raise InputError(f"{what} is empty")
    if dimension in (LATITUDE, LONGITUDE):
        angle = _sexagesimal(text, "NS" if dimension is LATITUDE else "EW")
        if angle is not None and _LETTERED.fullmatch(text) and dimension.knows(unit):
            text = repr(angle)  # one number with a letter, still in the column's notation
        elif angle is not None:
            return angle
    match = _NUMBER.fullmatch(text)
    if match is None or not is_number(text):
        raise InputError(f"{what} is {shown(cell)}, which is not a finite number")
    digits, exponent, typed = match.groups("")
    for name in (unit, typed):
        if name and not dimension.knows(name):
            raise InputError(f"{what} is in {shown(name)}, which cannot be converted; give it in {dimension.unit}")
    if _EITHER.fullmatch(digits) and isinstance(cell, str) and not exponent and dimension.units is not LATITUDE.units:
        mark = "," if "," in digits else "."
        if marks not in ((",", ".") if mark == "," else ("", ".")):
            raise InputError(
                f"{what} is {shown(cell)}, which may mean {digits.replace(mark, '')} or {digits.replace(',', '.')}; "
                "use one decimal mark throughout, and no thousands separators"
            )
        plain = _value(digits, marks or ".")
    else:
        plain = _value(digits, "," if _EITHER.fullmatch(digits) and "," in digits else ".") or _value(digits, ",")
    value = dimension.convert(float(f"{plain or 'nan'}{exponent if plain else ''}"), typed or unit)
    if not math.isfinite(value):
        kind = f"written as {unit}" if "mm" in unit_name(unit)[1:] else f"a finite number of {dimension.unit}"
        raise InputError(f"{what} is {shown(cell)}, which is not {kind}")
    return value


def plain_text(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS))
    return text.strip().removeprefix("'")[:100]  # spreadsheets put an apostrophe before numbers kept as text


def _value(digits: str, mark: str) -> str | None:
    """The digits as Python reads them, if they are well formed with this decimal mark."""
    group = "[, ']" if mark == "." else "[. ']"
    match = re.fullmatch(rf"([+-]?)(\d*|[1-9]\d{{0,2}}({group})\d{{3}}(?:\3\d{{3}})*)(?:[{mark}](\d*))?", digits)
    return None if match is None else f"{match[1]}{re.sub(group, '', match[2]) or 0}.{match[4] or 0}"


def _sexagesimal(text: str, hemispheres: str) -> float | None:
    """Degrees from 47°23'51.9"N, N47 23.865 or 47.3977 N; None for anything else, a plain number included."""
    match = _ANGLE.fullmatch(text)
    if match is None:
        return None
    before, *texts, after = match.groups("")
    parts, letter = [float(part.replace(",", ".")) for part in texts if part], after or before.strip("+-")
    if (before and after) or letter not in hemispheres or not (letter or parts[1:]):
        return None
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return None
    sign = -1 if (before or after) in ("-", "S", "W") else 1
    return sign * sum(part / 60**k for k, part in enumerate(parts))
