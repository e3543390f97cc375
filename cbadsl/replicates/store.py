"""Finished batches on disk, so that an interrupted run goes on where it stopped."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from cbadsl import _version
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import InputError
from cbadsl.replicates import Rows
from cbadsl.results.folder import replace_files

FOLDER = ".cbadsl-replicates"
# A file is this line, the hash of its name and arrays, and the arrays as .npz. No other file is ever touched.
_MARK = b"cbadsl replicates 1\n"
_HASH_BYTES = 32
_PROGRAM_SUFFIXES = (".py", ".stock", ".lark")


@cache
def program_hash() -> str:
    """A hash of all of cbadsl's code, since a copy under development changes without a change of version."""
    package = Path(_version.__file__).parent
    digest = hashlib.sha256(_version.__version__.encode())
    files = [path for path in package.rglob("*") if path.suffix in _PROGRAM_SUFFIXES]
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def fingerprint(fitted: Fitted) -> str:
    """A hash of everything that the replicates of a fitted model can depend on."""
    # Imported here, so that a run with no fit does not load it.
    import casadi

    spec = fitted.model.spec
    ingredients = {
        "program": [program_hash(), np.__version__, casadi.__version__],
        "sources": [source.text for source in spec.sources],
        "scenario": spec.scenario,
        "overrides": spec.overrides,
        "tables": [[table.name, table.sha256] for _, table, _ in fitted.model.tables],
        # Without `--seed` this is None. The seed is then the file's, which the sources and overrides hold.
        "seed": fitted.settings.seed,
        "backend": fitted.settings.backend,
        "estimates": fitted.theta.tobytes().hex(),
    }
    return hashlib.sha256(json.dumps(ingredients).encode()).hexdigest()[:24]


class Store:
    """The finished batches of the work called `name`, in the output folder.

    `key` is a fingerprint of all that their rows depend on. A batch that cannot be read or kept is only
    computed again.
    """

    def __init__(self, out: Path, name: str, key: str) -> None:
        self._folder = out / FOLDER
        self._name = name
        self._key = key

    def finished(self, batches: Sequence[range]) -> dict[range, Rows]:
        """The rows of those batches that an earlier run kept.

        It also removes what this work kept under another key or in other batches, which can never be used.
        """
        wanted = {self._path(batch): batch for batch in batches}
        found = {}
        with suppress(OSError):
            for path in sorted(self._folder.glob(f"{self._name}.*.batch")):
                if not _is_ours(path):
                    continue
                if path not in wanted:
                    path.unlink()
                    continue
                rows = _read(path)
                if rows is not None:
                    found[wanted[path]] = rows
        return found

    def keep(self, batch: range, rows: Rows) -> None:
        """Writes a batch's file, unless something else has that name."""
        path = self._path(batch)
        if os.path.lexists(path) and not _is_ours(path):
            return
        buffer = io.BytesIO()
        # numpy's stubs take the names of arrays for its own options.
        np.savez(buffer, **rows)  # type: ignore[arg-type]
        arrays = buffer.getvalue()
        with suppress(InputError):
            replace_files({path: _MARK + _checksum(path, arrays) + arrays})

    def _path(self, batch: range) -> Path:
        return self._folder / f"{self._name}.{self._key}.{batch.start}-{batch.stop}.batch"


def _is_ours(path: Path) -> bool:
    """Whether this is a plain file that a store wrote."""
    try:
        if path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_MARK)) == _MARK
    except OSError:
        return False


def _read(path: Path) -> Rows | None:
    """The rows in a batch's file; None if it is damaged, renamed, or holds anything but plain arrays."""
    content = path.read_bytes().removeprefix(_MARK)
    checksum = content[:_HASH_BYTES]
    arrays = content[_HASH_BYTES:]
    if checksum != _checksum(path, arrays):
        return None
    try:
        with np.load(io.BytesIO(arrays), allow_pickle=False) as archive:
            return dict(archive)
    except ValueError:
        return None


def _checksum(path: Path, arrays: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + arrays).digest()
