"""Whether each component's residuals change sign as often as independent ones would (Wald and Wolfowitz)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from math import comb
from typing import Any

import numpy as np

from cbadsl.language.messages import Message, msg

SIGNIFICANCE = 0.05
# A residual this small is a value that the fit reproduces exactly, and its sign is rounding error.
_NIL = 1e-6


def chance_of_so_few(runs: int, positive: int, negative: int) -> float:
    """The exact share of the orderings of these signs that have at most this many runs."""

    def ways(count: int, parts: int) -> int:
        return comb(count - 1, parts - 1) if count and parts else int(count == parts)

    orderings = sum(
        ways(positive, (total + 1) // 2) * ways(negative, total // 2)
        + ways(positive, total // 2) * ways(negative, (total + 1) // 2)
        for total in range(1, runs + 1)
    )
    return orderings / comb(positive + negative, positive)


def runs_test(residuals: np.ndarray) -> dict[str, Any]:
    """`p` is None where no ordering of these signs could fail the test."""
    signs = residuals[np.abs(residuals) > _NIL] > 0
    positive, negative = int(signs.sum()), int((~signs).sum())
    runs = int((signs[1:] != signs[:-1]).sum()) + bool(signs.size)
    if positive and negative:
        p, least = (chance_of_so_few(own, positive, negative) for own in (runs, 2))
    else:
        # With one sign alone there is one ordering, so ask instead how often a fair coin does this.
        p = least = 0.5 ** (signs.size - 1)
    return {
        "positive": positive,
        "negative": negative,
        "runs": runs,
        "expected_runs": 1 + 2 * positive * negative / signs.size if signs.size else 0,
        "p": p if least < SIGNIFICANCE else None,
    }


def _sequences(entry: dict[str, Any]) -> Iterator[tuple[dict[str, int], np.ndarray]]:
    """Residuals through the years: one sequence for each age, or for a composition those of the mean age."""
    dims = dict(entry["observed"]["dims"])
    observed, expected = (np.asarray(entry[key]["values"], float) for key in ("observed", "expected"))
    if entry["kind"] == "composition" and "age" in dims:
        axis, ages = list(dims).index("age"), np.array(dims.pop("age"))
        residuals = np.nansum(np.moveaxis(observed - expected, axis, -1) * ages, axis=-1)
    elif "residual" in entry:
        residuals = np.asarray(entry["residual"]["values"], float)
    else:
        residuals = (observed - expected) / (np.nanmax(np.abs(observed)) or 1)
    if dims:
        others = list(dims)[1:]
        cells = itertools.product(*(dims[name] for name in others))
        for cell, column in zip(cells, residuals.reshape(len(residuals), -1).T, strict=True):
            yield dict(zip(others, cell, strict=True)), column


def describe_runs_tests(observations: dict[str, Any]) -> dict[str, Any]:
    tests = [
        {
            "component": name,
            "cell": cell,
            "of_mean_age": entry["kind"] == "composition" and "age" in entry["observed"]["dims"],
            **runs_test(residuals),
        }
        for name, entry in observations.items()
        for cell, residuals in _sequences(entry)
    ]
    if not tests:
        return {}
    made = [test for test in tests if test["p"] is not None]
    failed = [test for test in made if test["p"] < SIGNIFICANCE]
    standing = "warning" if failed else "good" if made else "note"
    verdict = _verdict(made, failed)
    return {
        "runs_tests": {"significance": SIGNIFICANCE, "tests": tests, "verdict": verdict, "standing": standing}
    }


def _verdict(made: list[dict[str, Any]], failed: list[dict[str, Any]]) -> Message:
    if not made:
        return msg("No series has enough residuals for a runs test.")
    if not failed:
        return msg(
            "No series of residuals keeps one sign for longer than chance allows (tests made: {count}).",
            count=len(made),
        )
    return msg(
        "Residuals keep one sign for too long in {failed} of {count} series, which points to a misfit in {names}. "
        "Chance alone fails one test in twenty.",
        failed=len(failed),
        count=len(made),
        names=list(dict.fromkeys(test["component"] for test in failed)),
    )
