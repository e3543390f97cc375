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
from cbadsl.recording.provenance import file_hashes, seed_of
from cbadsl.replicates import Rows
from cbadsl.results.folder import replace_files

FOLDER = ".cbadsl-replicates"
# A file is this line, the hash of its name and arrays, and the arrays as .npz. No other file is ever touched.
_MARK = b"cbadsl replicates 1\n"
_HASH_BYTES = 32


@cache
def program_hash() -> str:
    """Of the code that computes, since a copy under development changes without a change of version."""
    package, digest = Path(_version.__file__).parent, hashlib.sha256(_version.__version__.encode())
    files = [path for path in package.rglob("*") if path.suffix in (".py", ".stock", ".lark")]
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def fingerprint(fitted: Fitted) -> str:
    """Of everything that a replicate's numbers can depend on."""
    import casadi

    spec = fitted.model.context.spec
    parts = [
        [program_hash(), np.__version__, casadi.__version__],
        [[source.text for source in spec.sources], spec.scenario, spec.overrides],
        [
            file_hashes(fitted.model),
            [table.sha256 for _, table, _ in fitted.model.context.evaluator.found.tables],
        ],
        [seed_of(fitted), fitted.settings.backend, fitted.theta.tobytes().hex()],
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def _seal(path: Path, arrays: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + arrays).digest()


def _is_ours(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                return file.read(len(_MARK)) == _MARK
    return False


class Store:
    """A batch that cannot be read or kept is only computed again."""

    def __init__(self, out: Path, name: str, key: str) -> None:
        self._folder, self._name, self._key = out / FOLDER, name, key

    def _path(self, numbers: range) -> Path:
        return self._folder / f"{self._name}.{self._key}.{numbers.start}-{numbers.stop}.batch"

    def finished(self, batches: Sequence[range]) -> dict[range, Rows]:
        """Also removes what this analysis kept for another model, which can never be used."""
        wanted, found = {self._path(numbers): numbers for numbers in batches}, {}
        with suppress(OSError):
            for path in filter(_is_ours, sorted(self._folder.glob(f"{self._name}.*.batch"))):
                if path not in wanted:
                    path.unlink()
                elif (rows := self._read(path)) is not None:
                    found[wanted[path]] = rows
        return found

    def _read(self, path: Path) -> Rows | None:
        content = path.read_bytes()[len(_MARK) :]
        if content[:_HASH_BYTES] == _seal(path, content[_HASH_BYTES:]):
            with (
                suppress(ValueError),
                np.load(io.BytesIO(content[_HASH_BYTES:]), allow_pickle=False) as arrays,
            ):
                return dict(arrays)
        return None

    def keep(self, numbers: range, rows: Rows) -> None:
        path, arrays = self._path(numbers), io.BytesIO()
        if os.path.lexists(path) and not _is_ours(path):
            return
        np.savez(arrays, **rows)  # type: ignore[arg-type]
        with suppress(InputError):
            replace_files({path: _MARK + _seal(path, arrays.getvalue()) + arrays.getvalue()})
