"""Writes files so that earlier ones stay whole if anything goes wrong, and nobody else's are touched."""

from __future__ import annotations

import hashlib
import json
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

# Lists what cbadsl wrote in a folder, with hashes: a file that the analyst has since edited is theirs.
MANIFEST = ".cbadsl-files"
RESULTS_FILE = "results.json"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cannot_write(path: Path, cause: OSError) -> InputError:
    message = msg("{file} cannot be written: {cause}", file=str(path), cause=cause.strerror or str(cause))
    return error(
        "cannot-write",
        message,
        None,
        msg("check the free space and the permissions, and close the file if it is open"),
    )


def not_ours(path: Path) -> InputError:
    cause = msg(
        "{file} is in the way, and cbadsl did not write it or it has been changed since", file=str(path)
    )
    return error("would-overwrite", cause, None, msg("move it, or choose another place for the output"))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _refuse_if_open(path: Path) -> None:
    """On Windows a file that Word or Excel has open cannot be replaced or removed."""
    try:
        if path.exists():
            path.open("ab").close()
    except OSError as cause:
        raise cannot_write(path, cause) from None


def replace_files(files: Mapping[Path, bytes]) -> None:
    """All are written in full beside their places before any takes its place."""
    staged = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in files}
    path = Path()
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _refuse_if_open(path)
            with staged[path].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            _swap(staged)
    except OSError as cause:
        raise cannot_write(path, cause) from None
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()


def _swap(staged: Mapping[Path, Path]) -> None:
    """If one file cannot take its place, those before it go back, so that a folder never mixes two runs."""
    kept = {path: new.with_suffix(".old") for path, new in staged.items() if path.exists()}
    replaced = []
    try:
        for path, new in staged.items():
            if path in kept:
                # Some drives have no links; there the earlier file cannot be brought back.
                with suppress(OSError):
                    os.link(path, kept[path])
            new.replace(path)
            replaced.append(path)
    except OSError as cause:
        for done in reversed(replaced):
            with suppress(OSError):
                if done in kept:
                    kept[done].replace(done)
                else:
                    done.unlink()
        raise cannot_write(path, cause) from None
    finally:
        for old in kept.values():
            with suppress(OSError):
                old.unlink()


def create_files(files: Mapping[Path, bytes]) -> None:
    """New files only."""
    for path in files:
        if os.path.lexists(path):
            raise error(
                "would-overwrite",
                msg("{file} exists already", file=str(path)),
                None,
                msg("move it, or choose another place for the output"),
            )
    replace_files(files)


class OutputFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _ours(self) -> dict[str, str]:
        """The files that are still as cbadsl wrote them."""
        try:
            listed = dict(json.loads((self.folder / MANIFEST).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}
        found = {}
        for name, hashes in listed.items():
            path, parts = self.folder / str(name), PurePosixPath(str(name).replace("\\", "/"))
            with suppress(OSError, TypeError, ValueError):
                inside = not parts.is_absolute() and ".." not in parts.parts and ":" not in name
                if inside and not path.is_symlink() and (own := _hash(path.read_bytes())) in hashes:
                    found[name] = own
        return found

    def check(self, names: Iterable[str], *, keep_others: bool = False) -> None:
        """Refuses now what would be refused after the work."""
        ours = self._ours()
        for name in () if keep_others else ours:
            _refuse_if_open(self.folder / name)
        for name in names:
            if name not in ours and os.path.lexists(self.folder / name):
                raise not_ours(self.folder / name)
        existing = next(
            path for path in (self.folder, *self.folder.absolute().parents) if os.path.lexists(path)
        )
        if not existing.is_dir():
            raise not_ours(existing)
        if not os.access(existing, os.W_OK):
            raise cannot_write(self.folder, PermissionError(13, os.strerror(13)))

    def write(self, files: Mapping[str, bytes], *, keep_others: bool = False) -> None:
        """Unless `keep_others`, what an earlier run wrote and this one does not is removed, as it would mislead."""
        self.check(files, keep_others=keep_others)
        ours = self._ours()
        # Until the last file is in place, either version of each is ours.
        listed = {name: [own] for name, own in ours.items()}
        for name, content in files.items():
            listed[name] = [_hash(content), *listed.get(name, [])]
        manifest = {self.folder / MANIFEST: json.dumps(listed, indent=1).encode()}
        replace_files(manifest | {self.folder / name: content for name, content in files.items()})
        for name in () if keep_others else ours.keys() - files.keys():
            try:
                (self.folder / name).unlink(missing_ok=True)
            except OSError:
                cause = msg(
                    "{file} is from an earlier run, and could not be removed", file=str(self.folder / name)
                )
                raise error("cannot-write", cause, None, msg("close it, and remove it")) from None


def results_file(results: Mapping[str, object]) -> dict[str, bytes]:
    return {
        "results.json": json.dumps(results, ensure_ascii=False, allow_nan=False, indent=1).encode("utf-8")
    }
