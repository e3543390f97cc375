"""Reading a saved run back, with a clear message if it is missing, damaged or too new."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, FiniteFloat, ValidationError

from cbadsl.language.encoding import decode, read_bytes
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

NEWEST_FORMAT = 1
_MOST_BYTES = 500_000_000


class _Part(BaseModel):
    """Only what the headline figures rest on is checked in advance."""

    model_config = ConfigDict(strict=True, defer_build=True)


class _Stock(_Part):
    title: str
    model: str


class _Provenance(_Part):
    version: str


class _Advice(_Part):
    name: str
    catch: FiniteFloat | None
    capped_catch: FiniteFloat | None = None
    f: FiniteFloat | None = None
    risk: FiniteFloat | None = None


class _Results(_Part):
    stock: _Stock
    provenance: _Provenance
    series: dict[str, list[FiniteFloat | None]] = {}
    advice: list[_Advice] = []


def results_path(place: Path) -> Path:
    return place / "results.json" if place.is_dir() else place


def read_results(place: Path) -> dict[str, Any]:
    """`place` is a run's folder, or its results.json."""
    path = results_path(place)
    if path.suffix == ".stock" or not path.exists():
        hint = msg("give the folder that `cbadsl run` wrote, which holds results.json")
        raise error("no-results", msg("there is no saved run at `{path}`", path=str(place)), hint=hint)
    # An editor may have saved it in another encoding.
    text, _ = decode(read_bytes(path, str(path), _MOST_BYTES), str(path))
    try:
        results = json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError) as fault:
        raise _damaged([path], str(fault)) from None
    version = results.get("format") if isinstance(results, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged([path], "format")
    if version > NEWEST_FORMAT:
        message = msg(
            "`{path}` was written by a newer cbadsl, in format {version}", path=str(path), version=version
        )
        raise error(
            "newer-results", message, hint=msg("install a newer cbadsl, or run the .stock file again")
        )
    try:
        _Results.model_validate(results)
    except ValidationError as fault:
        raise _damaged([path], ".".join(map(str, fault.errors()[0]["loc"]))) from None
    if len({len(values) for values in results.get("series", {}).values()}) > 1:
        raise _damaged([path], "series")
    return results


def _refuse(constant: str) -> None:
    raise ValueError(constant)


@contextmanager
def blaming(places: Sequence[Path]) -> Iterator[None]:
    """Saved results that lack what a section needs were edited or cut, since `run` rendered them once."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as fault:
        raise _damaged(
            [results_path(place) for place in places], f"{type(fault).__name__}: {fault}"
        ) from fault


def _damaged(paths: Sequence[Path], detail: str) -> InputError:
    message = msg(
        "`{path}` is damaged, or is not a results file of cbadsl ({detail})",
        path=list(map(str, paths)),
        detail=detail[:200],
    )
    hint = msg("run the .stock file again to write it anew; if that does not help, it is a bug in cbadsl")
    return error("damaged-results", message, hint=hint)


def labels_of(places: Sequence[Path]) -> list[str]:
    """The name of each run's folder, with as many of its parents' as it takes to tell the runs apart."""
    paths = [results_path(place).resolve() for place in places]
    parts = [(path.parent if path.name == "results.json" else path).parts for path in paths]
    depth = next(n for n in itertools.count(1) if len({own[-n:] for own in parts}) == len(set(parts)))
    labels = ["/".join(own[-depth:]) for own in parts]
    return [
        f"{label} ({index + 1})" if label in labels[:index] else label for index, label in enumerate(labels)
    ]
