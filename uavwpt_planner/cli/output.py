"""Checks on an output's name, made before the work rather than after it."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..model.settings import FILE_SETTINGS, Settings

if TYPE_CHECKING:
    from ..model.scenario import Scenario

_OUR_KEYS = re.compile(rb"energy_j|nearest_receiver")  # every map and table that we write has one


def check_output(output: Path, inputs: Iterable[str | None], settings: Settings | None = None) -> None:
    """It must be in a folder, and be none of `inputs` nor a file that `settings` names."""
    try:
        if output.is_dir() or not output.parent.is_dir():
            raise InputError(f"cannot write {output}: {'it is a folder' if output.is_dir() else 'no such folder'}")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    names = [*inputs, *(getattr(settings, name) for name in FILE_SETTINGS if settings)]
    if any(name is not None and Path(name).resolve() == output.resolve() for name in names):
        raise InputError(f"will not write over its own input {output}")


def spare_survey(output: Path, scenario: Scenario) -> None:
    """A plan does not record its survey's name, and `site.json -o site.csv` is an easy way to lose it."""
    if not output.is_file() or output.suffix.lower() not in (".csv", ".json", ".kml", ".geojson"):
        return
    from ..formats.surveys.receivers import read_receivers
    from ..formats.text.decoding import read_bytes

    logging.disable(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if _OUR_KEYS.search(read_bytes(output)):
                return
            ids = read_receivers(output, scenario.settings.replace(elevations="ignore")).ids
    except InputError:
        return
    finally:
        logging.disable(logging.NOTSET)
    if set(ids) & set(scenario.receivers.ids):
        raise InputError(f"will not write over {output}, which is a survey of these receivers; give another name")


def output_suffix(path: str, allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(f"cannot tell what to write to {path}: its name must end in one of {', '.join(allowed)}")
    return suffix
