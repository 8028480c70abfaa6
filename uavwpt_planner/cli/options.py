"""Flags derived from the declared settings, and the --config file beneath them."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import Any

from ..model.declare import Spec
from ..model.settings import Settings

_PLACEHOLDERS = {"pair": "X,Y", "pairs": '"X,Y;X,Y"', "latlon": "LAT,LON", "text": "TEXT"}


def add_settings(
    parser: argparse.ArgumentParser, only: Collection[str] | None = None, without: Collection[str] = ()
) -> None:
    """Add --config and a flag for each setting, or for those in `only`."""
    parser.add_argument("--config", metavar="FILE.yaml", help="settings by name; flags override them")
    groups: dict[str, Any] = {}
    for spec in Settings.specs():
        if spec.name not in without and (only is None or spec.name in only):
            if spec.group not in groups:
                groups[spec.group] = parser.add_argument_group(spec.group)
            add_flag(groups[spec.group], spec)


def add_flag(parser: Any, spec: Spec) -> None:
    """The flag's value is text for `Spec.check`, and None when the flag is not given."""
    default = f"{spec.default:g}" if isinstance(spec.default, float) else spec.default
    notes = [spec.unit, " | ".join(spec.choices), "" if default is None else f"default {default}"]
    detail = "; ".join(filter(None, notes))
    text = f"{spec.help} ({detail})" if detail else spec.help
    parser.add_argument(spec.flag, metavar=_PLACEHOLDERS.get(spec.kind, "N"), help=text.replace("%", "%%"))


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the user gave, in the config file or as flags."""
    values: dict[str, Any] = {}
    if args.config is not None:
        from ..formats.config import read_config

        values = read_config(args.config)
    flags = {spec.name: getattr(args, spec.name, None) for spec in Settings.specs()}
    return values | {name: value for name, value in flags.items() if value is not None}
