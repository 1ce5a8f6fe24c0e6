"""Write a file whole or not at all, and never over another."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from sccflow.model.errors import InputError


def write_atomically(path: str | Path, data: bytes | str) -> None:
    """Create `path` and its folders. Text is written as UTF-8."""
    path = Path(path)
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data.encode() if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        _publish(draft, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _publish(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # unlike a rename, this fails where the name is taken
    except OSError:
        try:
            path.touch(exist_ok=False)  # on a disk without hard links, claim the name first
        except FileExistsError:
            raise InputError(
                f"{path} already exists, and is never overwritten. Choose another name, or move it."
            ) from None
        draft.replace(path)
