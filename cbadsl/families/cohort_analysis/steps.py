"""What a cohort analysis rests on: the F at the cohorts' ends, Pope's approximation and the indices' scales."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.families.cohort_analysis.equations import CohortAnalysis
from cbadsl.families.cohort_analysis.results import CohortsSection, TuningIndex
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.term import Term
from cbadsl.recording.encoding import number_or_array, shown, shown_unit, values_of
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.recorder import Recorder
from cbadsl.results.values import numbers

# With M = 0.3, Pope's step and the continuous catch equation part by this much near F = 2.
_ROUGH_APPROXIMATION = 0.05

_BY_YEAR_AND_AGE = {
    "f": "fishing_mortality",
    "biomass": "numbers * growth.stock",
    "catch": "catch",
    "continuous_catch": "numbers * baranov",
}


def record_family_sections(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Completes the `cohorts` section, and warns if Pope's approximation is a poor one for this stock."""
    stock = fitted.model.population
    assert isinstance(stock, CohortAnalysis)
    nodes = {}
    for name, formula in _BY_YEAR_AND_AGE.items():
        nodes[name] = broadcast(fitted.model.get(formula), (stock.years, stock.ages))
    at_age = fitted.evaluate(nodes)

    oldest = stock.ages.labels.index(stock.ends.oldest_age)
    # Only the ages under the oldest are found by the approximation.
    _check_approximation(fitted, stock, at_age["catch"][:, :oldest], at_age["continuous_catch"][:, :oldest])
    owed_to_ends = sensitivity_to_ends(at_age["f"], oldest) * at_age["biomass"]
    sensitivity = owed_to_ends.sum(axis=1) / at_age["biomass"].sum(axis=1)

    # The catch at age is there already, from `further_sections`.
    section = recorder.results.section(CohortsSection)
    assert section is not None
    recorder.add_family_section(
        section.updated(
            tuned=len(fitted.theta) > 0, sensitivity=numbers(sensitivity), indices=_tuning_indices(fitted)
        )
    )
    return {}


def sensitivity_to_ends(f: np.ndarray, oldest: int) -> np.ndarray:
    """The share of each cell's fish that is owed to the number at its cohort's end, rather than to catches.

    A relative error in that number reaches the cell times this share, which is exp(-F) summed along the way.
    `oldest` is the column of the oldest age.
    """
    share = np.ones_like(f)
    for year in reversed(range(len(f) - 1)):
        share[year, :oldest] = share[year + 1, 1 : oldest + 1] * np.exp(-f[year, :oldest])
    return share


def _check_approximation(
    fitted: Fitted, stock: CohortAnalysis, catch: np.ndarray, continuous_catch: np.ndarray
) -> None:
    """Warns if fishing all year at the F that was found would take a catch far from the real one."""
    gaps = np.abs(continuous_catch - catch) / np.where(catch > 0, catch, np.inf)
    widest = gaps.max()
    if widest > _ROUGH_APPROXIMATION:
        cause = msg(
            "F or M is high for Pope's approximation: at {cell}, fishing all year at this F would take "
            "a catch that differs from the real one by {gap:.0%}",
            cell=spell_cell(first_cell(gaps == widest, stock.state.dims)),
            gap=float(widest),
        )
        hint = msg("the results hold if most of the catch is taken near mid year; if not, use `catch_at_age`")
        fitted.warnings.append(Problem("rough-approximation", cause, stock.block.span_of("catch"), hint))


def _tuning_indices(fitted: Fitted) -> dict[str, TuningIndex]:
    """How far each tuning series lies from the fit, and its catchability where it has one."""
    terms = fitted.model.terms
    spreads = {}
    qs = {}
    for name, term in terms.items():
        if term.observed is None or "expected" not in term.fields:
            continue
        q = term.fields.node_or_none("q")
        spreads[name] = _spread(fitted.model, term, is_logarithmic=q is not None)
        if q is not None:
            qs[name] = q
    values = values_of(fitted, [*spreads.values(), *qs.values()])

    indices = {}
    for name, spread in spreads.items():
        q = qs.get(name)
        indices[name] = TuningIndex(
            count=int(np.count_nonzero(~np.isnan(terms[name].values))),
            logarithmic=q is not None,
            spread=float(shown(fitted, spread, values[spread])),
            q=None if q is None else number_or_array(fitted, q, values[q]),
            q_unit=None if q is None else shown_unit(fitted, q),
        )
    return indices


def _spread(model: Model, term: Term, *, is_logarithmic: bool) -> Node:
    """The root mean square of the residuals of a series."""
    residual = "ln(ratio(x, y))" if is_logarithmic else "(x - y) / unit_of(x)"
    formula = f"sqrt(sum(_seen(({residual})^2, x)) / count(x))"
    return model.get(formula, x=term.observed, y=term.fields["expected"])


STEPS: FamilySteps = record_family_sections
