"""The errors and the warning that users are meant to see."""

import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the place."""


class InfeasibleError(InputError):
    """A well-formed request that no plan can meet."""


class UnreachableError(InfeasibleError):
    """Receivers that no flight can charge. `ids` names them."""

    def __init__(self, message: str, ids: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.ids = tuple(ids)


class InputWarning(UserWarning):
    """The input was used, but in a way the user should know about."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
