"""Fits again and again, until the effective sample sizes of compositions agree with how well they are fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fitted_with_restarts, objective_of
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.reweighting import FEWEST_SAMPLES, methods_of
from cbadsl.population.sample_rows import SampleRows
from cbadsl.results.fit import CompositionWeight, Reweighting
from cbadsl.spec.blocks.reweighting import ReweightingBlock

# Few samples are worth more fish than this.
_MOST_LIKELY_SIZE = 2000

# The multiplier of each composition's sample sizes, by the name of its likelihood component.
Multipliers = Mapping[str, float]


@dataclass(frozen=True)
class Samples:
    """The samples of one composition. `observed` and `expected` have a row of shares for each."""

    observed: np.ndarray
    expected: np.ndarray
    # Each one's effective sample size, as the fit has it.
    size: np.ndarray
    # The age of each column, or what stands for it among other classes.
    ages: np.ndarray
    # For ages at each length: a number that the samples of one year share.
    surveys: np.ndarray | None = None


def francis(samples: Samples) -> float:
    """Method TA1.8 of Francis (2011): one over the variance of the standardised residuals of mean age.

    Ages at each length have one residual a year, of the mean age of all the fish that were aged (Punt 2017).
    """
    observed_mean = samples.observed @ samples.ages
    expected_mean = samples.expected @ samples.ages
    variance_of_age = samples.expected @ samples.ages**2 - expected_mean**2
    residuals = (observed_mean - expected_mean) / np.sqrt(variance_of_age / samples.size)
    if samples.surveys is not None:
        misfit = np.bincount(samples.surveys, samples.size * (observed_mean - expected_mean))
        variance = np.bincount(samples.surveys, samples.size * variance_of_age)
        residuals = misfit[variance > 0] / np.sqrt(variance[variance > 0])
    return float(1 / np.var(residuals, ddof=1))


def mcallister_ianelli(samples: Samples) -> float:
    """The harmonic mean of each sample's effective size (McAllister and Ianelli 1997) over its given size."""
    variance_of_one_fish = (samples.expected * (1 - samples.expected)).sum(axis=1)
    squared_misfit = ((samples.observed - samples.expected) ** 2).sum(axis=1)
    effective_size = variance_of_one_fish / squared_misfit
    return float(1 / np.mean(samples.size / effective_size))


_METHODS = {"francis": francis, "mcallister_ianelli": mcallister_ianelli}


def reweighted(fitted: Fitted) -> Fitted:
    """The last fit, with the `reweighting` section of the results; the same fit if nothing is to be tuned.

    Its model holds the multipliers as overrides, so every later analysis keeps them fixed.
    """
    model = fitted.model
    methods = methods_of(model.spec)
    if not methods or fitted.fit is None:
        return fitted
    block = model.spec.one(ReweightingBlock)
    given_sizes = {name: float(_samples(fitted, name).size.mean()) for name in methods}

    by_round: list[Multipliers] = [dict.fromkeys(methods, 1.0)]
    is_settled = False
    while fitted.fit is not None and fitted.fit.converged:
        changes = {name: _change(fitted, name, method) for name, method in methods.items()}
        is_settled = all(abs(change - 1) <= block.tolerance for change in changes.values())
        can_go_on = len(by_round) <= block.rounds and all(0 < change < np.inf for change in changes.values())
        if is_settled or not can_go_on:
            break
        fitted.settings.progress(msg("Reweighting the age compositions, round {round}", round=len(by_round)))
        # They are rounded, since the report shows them as overrides that repeat the fit.
        multipliers = {name: float(f"{by_round[-1][name] * changes[name]:.7g}") for name in methods}
        by_round.append(multipliers)
        fitted = _refitted(fitted, _with_multipliers(model, multipliers))

    rounds = len(by_round) - 1
    if not is_settled:
        cause = msg("the weights of the age compositions had not settled after round {round}", round=rounds)
        hint = msg("see in the report how they moved, and then allow more `rounds` or give them as numbers")
        fitted.warnings.append(Problem("weights-unsettled", cause, block.origin.span, hint))
    fitted.warnings += _extreme_weights(by_round[-1], given_sizes, block)

    components = {name: _described(name, methods[name], by_round, given_sizes[name]) for name in methods}
    section = Reweighting(settled=is_settled, rounds=rounds, tolerance=block.tolerance, components=components)
    return replace(fitted, reweighting=section)


def _described(
    name: str, method: str, by_round: Sequence[Multipliers], given_size: float
) -> CompositionWeight:
    multipliers = [of_round[name] for of_round in by_round]
    return CompositionWeight(
        method=method,
        multiplier=multipliers[-1],
        by_round=multipliers,
        mean_size_given=given_size,
        mean_size_used=given_size * multipliers[-1],
    )


def _extreme_weights(
    multipliers: Multipliers, given_sizes: Mapping[str, float], block: ReweightingBlock
) -> list[Problem]:
    """Warns of samples that became very large. A flexible selectivity can follow them, and they then earn ever more."""
    problems = []
    for name, multiplier in multipliers.items():
        size = given_sizes[name] * multiplier
        if multiplier > 1 and size > _MOST_LIKELY_SIZE:
            cause = msg(
                "reweighting makes each sample of `{name}` worth {size:,.0f} fish", name=name, size=size
            )
            hint = msg("if fewer were aged, give the multiplier as a number or stiffen the selectivity")
            problems.append(Problem("weights-extreme", cause, block.origin.span, hint))
    return problems


def _change(fitted: Fitted, name: str, method: str) -> float:
    """The factor by which a composition's sample sizes should change; NaN if its samples cannot say."""
    with np.errstate(all="ignore"):
        samples = _samples(fitted, name)
        if len(samples.size) < FEWEST_SAMPLES:
            return np.nan
        return _METHODS[method](samples)


def _samples(fitted: Fitted, name: str) -> Samples:
    """The samples of a composition that have a size and no missing class."""
    term = fitted.model.terms[name]
    assert term.observed is not None
    dims = term.observed.dims
    rows = SampleRows(dims)
    nodes = {}
    for field in ("shown", "fitted", "size"):
        nodes[field] = broadcast(fitted.model.formulas.as_node(term.fields[field]), dims)
    values = fitted.evaluate(nodes)

    def by_sample(field: str) -> np.ndarray:
        return rows.of(values[field]).reshape(-1, len(rows.class_values))

    observed = by_sample("shown")
    size = by_sample("size").mean(axis=1)
    is_used = ~np.isnan(observed).any(axis=1) & (size > 0)
    surveys = rows.occasions[is_used] if rows.is_ages_at_length else None
    return Samples(observed[is_used], by_sample("fitted")[is_used], size[is_used], rows.class_values, surveys)


def _with_multipliers(model: Model, multipliers: Multipliers) -> Model:
    overrides = [f"reweighting.{name}={multiplier}" for name, multiplier in multipliers.items()]
    return model.rebuilt(model.spec.with_overrides(overrides))


def _refitted(earlier: Fitted, model: Model) -> Fitted:
    """The fit of a model with new multipliers, from the estimates of the round before."""
    objective = objective_of(model, earlier.settings.backend)
    refitted = fitted_with_restarts(NumpyModel(model), objective, earlier.settings, start=earlier.theta)
    assert earlier.fit is not None and refitted.fit is not None
    if len(refitted.fit.attempts) == 1 and len(earlier.fit.attempts) > 1:
        # These estimates descend from a search that was begun again, and the analyst must still hear of it.
        inherited = [problem for problem in earlier.fit.verdict if problem.code != "at-bound"]
        verdict = refitted.fit.verdict + inherited
        refitted.fit = replace(refitted.fit, attempts=earlier.fit.attempts, verdict=verdict)
    return refitted
