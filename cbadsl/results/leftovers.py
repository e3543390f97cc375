"""The hidden files that a run writes on the way, which stay behind if it is killed."""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_HIDDEN_NAME = re.compile(r"\.(?P<name>.+)\.(?P<process>[1-9][0-9]{0,8})\.(?:tmp|old)")
_SECONDS_TO_WRITE = 60


class Leftover(NamedTuple):
    """A hidden file, the file that it was a version of, and the process that wrote it."""

    path: Path
    version_of: Path
    process: int


def temporary_for(path: Path) -> Path:
    """Where this process writes a file before that takes its place. The earlier version waits beside it, as `.old`."""
    return path.with_name(f".{path.name}.{os.getpid()}.tmp")


def leftovers_in(folders: Iterable[Path]) -> list[Leftover]:
    """The files of these folders that are named like a temporary one, and whose process has ended."""
    found = []
    for folder in folders:
        with suppress(OSError):
            for path in folder.iterdir():
                match = _HIDDEN_NAME.fullmatch(path.name)
                if match and _has_ended(int(match["process"]), path):
                    found.append(Leftover(path, folder / match["name"], int(match["process"])))
    return found


def _has_ended(process: int, path: Path) -> bool:
    if sys.platform == "win32":
        # There, a signal cannot ask about a process without harming it.
        return time.time() - path.stat().st_mtime > _SECONDS_TO_WRITE
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    except PermissionError:
        return False
    # In a container, each run may get the same number.
    return process == os.getpid()
