"""Turn a command's warnings and errors into messages and an exit status."""

from __future__ import annotations

import os
import sys
import traceback
import warnings
from collections.abc import Callable

from sccflow.credentials import without_logins
from sccflow.model.errors import InputError, SccflowError

BUG, INTERRUPTED = 70, 130


def reported(command: Callable[[], int | None]) -> int:
    """Show a command's warnings and errors as a user should see them."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
        try:
            return command() or 0
        except SccflowError as error:
            _tell(f"error: {error}")
            return error.exit_status
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except OSError as error:
            _tell(f"error: {error}")
            return InputError.exit_status
        except KeyboardInterrupt as interrupt:
            _tell(f"Interrupted. {interrupt}".strip())
            return INTERRUPTED
        except Exception:  # a fault in sccflow or in a plugin, whose author needs the place
            traceback.print_exc()
            return BUG


def _tell(message: str) -> None:
    if "://" in message:
        message = without_logins(message)
    print(message, file=sys.stderr, flush=True)
