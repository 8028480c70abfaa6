"""Declare a setting once; flags, YAML keys and ROS parameters derive from the declaration."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal, TypeVar

from .errors import InputError

Kind = Literal["float", "int", "bool", "text", "pair", "pairs", "latlon"]
T = TypeVar("T", bound="Declared")


@dataclasses.dataclass(frozen=True)
class Spec:
    """One setting. A default of None means that it may be left unset."""

    name: str
    default: Any
    help: str
    kind: Kind = "float"
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    above: bool = False  # `low` itself is not allowed
    choices: tuple[str, ...] = ()
    group: str = ""
    mapping: bool = False  # text such as a=1,b=2, which may also be given as a mapping

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def check(self, value: Any) -> Any:
        """The value in its proper type. Text is accepted, as flags and YAML give it."""
        if value is None and self.default is None:
            return None
        if self.kind == "text":
            if self.mapping and isinstance(value, Mapping):
                value = ",".join(f"{key}={part}" for key, part in value.items())
            if value is None or isinstance(value, (list, tuple, dict, bool)):
                raise InputError(f"{self.name} must be text, not {value!r}")
            if self.choices and value not in self.choices:
                raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
            return str(value)
        if self.kind == "bool":
            if str(value).lower() not in ("true", "false"):
                raise InputError(f"{self.name} must be true or false, not {value!r}")
            return str(value).lower() == "true"
        if self.kind in ("pair", "latlon"):
            return self._pair(value)
        if self.kind == "pairs":
            return self._pairs(value)
        number = self._number(value)
        if number < self.low or number > self.high or (self.above and number == self.low):
            lower = f"{'above' if self.above else 'at least'} {self.low:.10g}"
            allowed = f"{lower} and at most {self.high:.10g} {self.unit}".rstrip()
            raise InputError(f"{self.name} must be {allowed}, not {number:.10g}")
        if self.kind == "int" and not number.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {value!r}")
        return int(number) if self.kind == "int" else number

    def _number(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{self.name} must be a finite number, not {value!r}")
        return number

    def _pairs(self, value: Any) -> tuple[tuple[float, float], ...]:
        """From X,Y;X,Y, a list of pairs, or the flat list that is all a ROS parameter can hold."""
        try:
            parts = [part for part in value.split(";") if part.strip()] if isinstance(value, str) else list(value)
            if all(isinstance(part, Real) for part in parts):
                parts = list(zip(parts[::2], parts[1::2], strict=True))
            first, *others = map(self._pair, parts)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must be pairs of finite numbers, X,Y;X,Y, not {value!r}") from None
        return first, *others

    def _pair(self, value: Any) -> tuple[float, float]:
        parts = value.split(",") if isinstance(value, str) else value
        try:
            first, second = parts
        except (TypeError, ValueError):
            shape = "LAT,LON" if self.kind == "latlon" else "X,Y"
            raise InputError(f"{self.name} must be two numbers, {shape}, not {value!r}") from None
        first, second = self._number(first), self._number(second)
        if self.kind == "latlon" and (abs(first) > 90 or abs(second) > 180):
            raise InputError(f"{self.name} must be LAT,LON within 90 and 180 degrees, not {first:g},{second:g}")
        return first, second


def setting(default: Any, help: str, kind: Kind = "float", **details: Any) -> Any:
    """A dataclass field that carries its `Spec`."""
    return dataclasses.field(default=default, metadata={"help": help, "kind": kind, **details})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Declared:
    """Base of frozen dataclasses whose fields are all `setting`s; validates on construction."""

    def __post_init__(self) -> None:
        for spec in self.specs():
            object.__setattr__(self, spec.name, spec.check(getattr(self, spec.name)))

    @classmethod
    def specs(cls) -> list[Spec]:
        return [Spec(field.name, field.default, **field.metadata) for field in dataclasses.fields(cls)]

    @classmethod
    def from_mapping(cls: type[T], values: Mapping[str, Any]) -> T:
        """Build from keys spelled with hyphens or underscores, naming any unknown key."""
        names = [field.name for field in dataclasses.fields(cls)]
        given = {str(key).replace("-", "_"): value for key, value in values.items()}
        for key in given:
            if key not in names:
                hint = "".join(f"; did you mean {name}?" for name in difflib.get_close_matches(key, names, 1))
                raise InputError(f"unknown setting {key!r}{hint}")
        return cls(**given)

    def replace(self: T, **changes: Any) -> T:
        return dataclasses.replace(self, **changes)
