"""The one place where a user's bytes become text."""

from __future__ import annotations

from pathlib import Path

from ..model.errors import InputError
from .files import PathLike


def read_text(path: PathLike) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
