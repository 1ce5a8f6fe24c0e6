"""The git commit of the user's code."""

from __future__ import annotations

import subprocess
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

COMMIT = "mlflow.source.git.commit"  # the tag that MLflow's pages show


def commit_of(folders: Iterable[Path]) -> str | None:
    """Of the first of these that lies in a repository with a commit."""
    for folder in folders:
        with suppress(OSError, subprocess.SubprocessError):  # git may be absent
            if any((each / ".git").exists() for each in (folder, *folder.parents)):
                command = ["git", "rev-parse", "--verify", "HEAD"]
                done = subprocess.run(
                    command, cwd=folder, capture_output=True, text=True, check=True, timeout=10
                )
                return done.stdout.strip()
    return None
