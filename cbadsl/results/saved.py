"""Reads a saved run back, with a clear message if it is missing, damaged or too new."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from pydantic import ValidationError

from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.results.folder import RESULTS_FILE
from cbadsl.results.record import FamilySection
from cbadsl.results.run import FORMAT, Results

_MOST_BYTES = 500_000_000
_LONGEST_DETAIL = 200


def results_path(place: Path) -> Path:
    """The results.json of a place, which is a run's folder or that file itself."""
    return place / RESULTS_FILE if place.is_dir() else place


def open_results(place: Path, family_sections: Iterable[type[FamilySection]]) -> Results:
    """The results at a place, checked whole. `family_sections` are the further sections that they may hold."""
    path = results_path(place)
    if path.suffix == ".stock" or not path.exists():
        hint = msg("give the folder that `cbadsl run` wrote, which holds results.json")
        raise error("no-results", msg("there is no saved run at `{path}`", path=str(place)), hint=hint)
    stored = _read_json(path)
    _check_format(stored, path)
    with _checking(path):
        results = Results.from_json(stored)
    for section_type in family_sections:
        with _checking(path, section_type.key):
            results.section(section_type)
    return results


def _read_json(path: Path) -> object:
    # An editor may have saved it in another encoding.
    text, _ = decode(read_bytes(path, str(path), _MOST_BYTES), str(path))
    try:
        return json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as fault:
        raise _damaged(path, str(fault)) from None


def _refuse_constant(constant: str) -> NoReturn:
    """Python reads NaN and Infinity, which strict JSON does not have."""
    raise ValueError(constant)


def _check_format(stored: object, path: Path) -> None:
    version = stored.get("format") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "format")
    if version > FORMAT:
        cause = msg(
            "`{path}` was written by a newer cbadsl, in format {version}", path=str(path), version=version
        )
        hint = msg("install a newer cbadsl, or run the .stock file again")
        raise error("newer-results", cause, hint=hint)


@contextmanager
def _checking(path: Path, *section: str) -> Iterator[None]:
    """Turns a failed validation into an error that names the first wrong place, such as `advice.0.catch`."""
    try:
        yield
    except ValidationError as fault:
        first = fault.errors()[0]
        place = ".".join(str(key) for key in (*section, *first["loc"]))
        # A check across sections has no one place, and names them in its message.
        raise _damaged(path, place or first["msg"]) from None
    except RecursionError as fault:
        raise _damaged(path, str(fault)) from None


def _damaged(path: Path, detail: str) -> InputError:
    cause = msg(
        "`{path}` is damaged, or is not a results file of cbadsl ({detail})",
        path=str(path),
        detail=detail[:_LONGEST_DETAIL],
    )
    hint = msg("run the .stock file again to write it anew; if that does not help, it is a bug in cbadsl")
    return error("damaged-results", cause, hint=hint)


def labels_of(places: Sequence[Path]) -> list[str]:
    """The name of each run's folder, with as many of its parents' as it takes to tell the runs apart."""
    names = [_path_parts(place) for place in places]
    depth = 1
    while len({parts[-depth:] for parts in names}) < len(set(names)):
        depth += 1
    labels = []
    for number, parts in enumerate(names, start=1):
        label = "/".join(parts[-depth:])
        is_repeated = parts in names[: number - 1]
        labels.append(f"{label} ({number})" if is_repeated else label)
    return labels


def _path_parts(place: Path) -> tuple[str, ...]:
    """The path of a run's folder, or of its file if that was given a name of its own."""
    path = results_path(place).resolve()
    return path.parent.parts if path.name == RESULTS_FILE else path.parts
