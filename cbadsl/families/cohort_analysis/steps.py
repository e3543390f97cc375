"""What a cohort analysis rests on: the F at the cohorts' ends, Pope's approximation and the indices' scales."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.families.cohort_analysis.blocks import CohortsBlock
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.recording.encoding import evaluated

# With M = 0.3, Pope's step and the continuous catch equation part by this much near F = 2.
_ROUGH_APPROXIMATION = 0.05


def sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterator[dict[str, Any]]:
    context, ends = fitted.model.context, fitted.model.population.private
    formulas = {
        "f": "fishing_mortality",
        "biomass": "numbers * growth.stock",
        "catch": "catch",
        "continuous": "numbers * baranov",
    }
    cells = (ends.years, ends.ages)
    found = fitted.evaluate({key: broadcast(context.get(text), cells) for key, text in formulas.items()})
    oldest = ends.ages.labels.index(ends.oldest)
    _check_approximation(fitted, found["catch"][:, :oldest], found["continuous"][:, :oldest])
    leaning = sensitivity_to_ends(found["f"], oldest)
    yield {
        "cohorts": {
            "tuned": bool(len(fitted.theta)),
            "sensitivity": (leaning * found["biomass"]).sum(axis=1) / found["biomass"].sum(axis=1),
            "indices": evaluated(fitted, _indices(fitted)),
        }
    }


def sensitivity_to_ends(f: np.ndarray, oldest: int) -> np.ndarray:
    """The share of each cell's fish that is owed to the number at its cohort's end, rather than to catches.

    A relative error in that number reaches the cell times this share, which is exp(-F) summed along the way.
    """
    share = np.ones_like(f)
    for year in reversed(range(len(f) - 1)):
        share[year, :oldest] = share[year + 1, 1 : oldest + 1] * np.exp(-f[year, :oldest])
    return share


def _check_approximation(fitted: Fitted, catch: np.ndarray, continuous: np.ndarray) -> None:
    context = fitted.model.context
    gaps = np.abs(continuous - catch) / np.where(catch > 0, catch, np.inf)
    if gaps.max() > _ROUGH_APPROXIMATION:
        cause = msg(
            "F or M is high for Pope's approximation: at {cell}, fishing all year at this F would take "
            "a catch that differs from the real one by {gap:.0%}",
            cell=spell_cell(first_cell(gaps == gaps.max(), context.get("numbers").dims)),
            gap=float(gaps.max()),
        )
        hint = msg("the results hold if most of the catch is taken near mid year; if not, use `catch_at_age`")
        span = context.spec.one(CohortsBlock).span_of("catch")
        fitted.warnings.append(Problem("rough-approximation", cause, span, hint))


def _indices(fitted: Fitted) -> dict[str, dict[str, Any]]:
    """Each tuning series' catchability, where it has one, and how far it lies from the fit."""
    found: dict[str, dict[str, Any]] = {}
    for name, term in fitted.model.terms.items():
        if term.observed is None or "expected" not in term.fields:
            continue
        q = term.fields.get("q")
        gap = "ln(ratio(x, y))" if isinstance(q, Node) else "(x - y) / unit_of(x)"
        spread = f"sqrt(sum(_seen(({gap})^2, x)) / count(x))"
        found[name] = {
            "count": int((~np.isnan(term.observed.attrs["value"])).sum()),
            "logarithmic": isinstance(q, Node),
            "spread": fitted.model.context.get(spread, x=term.observed, y=term.fields["expected"]),
        }
        if isinstance(q, Node):
            found[name] |= {"q": q, "q_unit": q.unit.spelled(fitted.model.context.axes.numbers)}
    return found
