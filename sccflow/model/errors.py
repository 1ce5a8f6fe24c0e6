"""The errors that a user can cure, each with its exit status."""


class SccflowError(Exception):
    """Shown to the user as a message, without a traceback."""

    exit_status = 2


class InputError(SccflowError, ValueError):
    """A bad file or configuration. The message names the file, the place and the cure."""


class InfeasibleError(SccflowError):
    """It is proven that no schedule exists. The message names the rules that conflict."""

    exit_status = 3


class NoPlanFoundError(SccflowError):
    """The search ended without a valid schedule, though one may exist."""

    exit_status = 3


class InputWarning(UserWarning):
    """Something in a file was passed over."""
