"""The errors and the warning that users are meant to see."""

import warnings


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the place."""


class InfeasibleError(InputError):
    """A well-formed request that no plan can meet."""


class InputWarning(UserWarning):
    """The input was used, but in a way the user should know about."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
