"""ROS parameters derived from declared settings."""

from __future__ import annotations

import array
import difflib
import math
from collections.abc import Callable, Collection
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..model.declare import Declared, Spec
from ..model.errors import InputError

T = TypeVar("T", bound=Declared)
UNSET = ""  # ROS parameters have no null


class Parameters(Generic[T]):
    """Declares a parameter for each setting of `declared`, or those in `only`; `value` is the validated whole.

    Types are dynamic, so `60`, `60.0` and `"60"` all serve as a number, and `""` unsets an optional setting. A bad
    value is refused with its cause; at start-up that is an `InputError`. `on_change` is called on the executor with
    the names that were set. `refuse` may give a reason to turn down an otherwise valid change.
    """

    def __init__(
        self,
        node: Node,
        declared: type[T],
        on_change: Callable[[set[str]], None] | None = None,
        *,
        only: Collection[str] | None = None,
        read_only: Collection[str] = (),
        refuse: Callable[[T], str | None] | None = None,
    ) -> None:
        self._node, self._declared, self._on_change, self._refuse = node, declared, on_change, refuse
        self._specs = {spec.name: spec for spec in declared.specs() if only is None or spec.name in only}
        for spec in self._specs.values():
            _declare(node, spec, spec.name in read_only)
        self._value: T | None = self._build({})
        self._changed: set[str] = set()
        # Humble has no callback for after a change, and another callback may yet refuse it: so act on it later.
        self._settled = node.create_guard_condition(self._announce)
        node.add_on_set_parameters_callback(self._check)

    @property
    def value(self) -> T:
        if self._value is None:
            self._value = self._build({})
        return self._value

    def _build(self, changes: dict[str, Any]) -> T:
        values = {name: self._node.get_parameter(name).value for name in self._specs} | changes
        return self._declared(**{name: _setting(self._specs[name], value) for name, value in values.items()})

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: parameter.value for parameter in parameters if parameter.name in self._specs}
        if not changes:
            return SetParametersResult(successful=True)
        try:
            if None in changes.values():
                raise InputError('parameters cannot be deleted; "" unsets an optional one')
            proposed = self._build(changes)
            if self._refuse is not None and (reason := self._refuse(proposed)):
                raise InputError(reason)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._value = None
        self._changed |= changes.keys()
        self._settled.trigger()
        return SetParametersResult(successful=True)

    def _announce(self) -> None:
        names, self._changed, self._value = self._changed, set(), None
        if names and self._on_change is not None:
            self._on_change(names)


def warn_of_misspellings(node: Node) -> None:
    """ROS drops an unknown parameter silently. Only near misses are named, as one file may serve several nodes."""
    known = list(node.get_parameters_by_prefix(""))
    for name in getattr(node, "_parameter_overrides", {}):
        if name not in known:
            for meant in difflib.get_close_matches(name, known, 1, 0.85):
                node.get_logger().warning(f"unknown parameter {name!r} is ignored; did you mean {meant}?")


def _declare(node: Node, spec: Spec, read_only: bool) -> None:
    default = list(spec.default) if isinstance(spec.default, tuple) else spec.default
    try:
        node.declare_parameter(spec.name, UNSET if default is None else default, _descriptor(spec, read_only))
    except ParameterException as error:
        raise InputError(str(error)) from None


def _setting(spec: Spec, value: Any) -> Any:
    if isinstance(value, array.array):
        value = value.tolist()
    return None if spec.default is None and value in (UNSET, []) else value


def _descriptor(spec: Spec, read_only: bool) -> ParameterDescriptor:
    constraints = [
        f"one of {', '.join(spec.choices)}" if spec.choices else "",
        {"pair": "[x, y]", "pairs": "x,y;x,y or [x, y, x, y]", "latlon": "[latitude, longitude]"}.get(spec.kind, ""),
        f"above {spec.low:g}" if spec.above else "",
        '"" leaves it unset' if spec.default is None else "",
    ]
    descriptor = ParameterDescriptor(
        description=f"{spec.help} ({spec.unit})" if spec.unit else spec.help,
        additional_constraints="; ".join(filter(None, constraints)),
        read_only=read_only,
        dynamic_typing=True,
    )
    if math.isfinite(spec.high - spec.low):
        if spec.kind == "int":
            descriptor.integer_range = [IntegerRange(from_value=int(spec.low), to_value=int(spec.high))]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=1.0 * spec.low, to_value=1.0 * spec.high)]
    return descriptor
