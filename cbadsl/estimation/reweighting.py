"""Fits again and again, until the sample sizes of age compositions agree with how well they are fitted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import Fitted, fitted_with_restarts, objective_of
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.population.reweighting import FEWEST_SAMPLES, methods_of
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from cbadsl.spec.spec import Spec

_MOST_LIKELY_SIZE = 2000


class Samples(NamedTuple):
    """One row of shares for each sample."""

    observed: np.ndarray
    expected: np.ndarray
    size: np.ndarray
    ages: np.ndarray


def francis(samples: Samples) -> float:
    """Method TA1.8 of Francis (2011): one over the variance of the standardised residuals of mean age."""
    observed, expected, size, ages = samples
    mean_age = expected @ ages
    variance = expected @ ages**2 - mean_age**2
    return float(1 / np.var((observed @ ages - mean_age) / np.sqrt(variance / size), ddof=1))


def mcallister_ianelli(samples: Samples) -> float:
    """The harmonic mean of each sample's effective size (McAllister and Ianelli 1997) over its given size."""
    observed, expected, size, _ = samples
    effective = (expected * (1 - expected)).sum(1) / ((observed - expected) ** 2).sum(1)
    return float(1 / np.mean(size / effective))


_METHODS = {"francis": francis, "mcallister_ianelli": mcallister_ianelli}


def reweighted(fitted: Fitted) -> Fitted:
    """The last fit, with the `reweighting` section of the results.

    Its model holds the multipliers as overrides, so every later analysis keeps them fixed.
    """
    context = fitted.model.context
    methods = methods_of(context)
    if not methods or fitted.fit is None:
        return fitted
    block = context.spec.one(ReweightingBlock)
    given = {name: float(_samples(fitted, name).size.mean()) for name in methods}
    history, settled = [dict.fromkeys(methods, 1.0)], False
    while fitted.fit and fitted.fit.converged:
        with np.errstate(all="ignore"):
            changes = {name: _change(_samples(fitted, name), method) for name, method in methods.items()}
        settled = all(abs(change - 1) <= block.tolerance for change in changes.values())
        if settled or len(history) > block.rounds or not all(0 < c < np.inf for c in changes.values()):
            break
        fitted.settings.progress(msg("Reweighting the age compositions, round {round}", round=len(history)))
        history.append({name: float(f"{history[-1][name] * changes[name]:.7g}") for name in methods})
        fitted = _refitted(fitted, context.spec, history[-1])
    if not settled:
        cause = msg(
            "the weights of the age compositions had not settled after round {round}", round=len(history) - 1
        )
        hint = msg("see in the report how they moved, and then allow more `rounds` or give them as numbers")
        fitted.warnings.append(Problem("weights-unsettled", cause, block.origin.span, hint))
    components = {
        name: {
            "method": method,
            "multiplier": history[-1][name],
            "by_round": [weights[name] for weights in history],
            "mean_size_given": given[name],
            "mean_size_used": given[name] * history[-1][name],
        }
        for name, method in methods.items()
    }
    section = {"settled": settled, "rounds": len(history) - 1, "tolerance": block.tolerance}
    fitted.warnings += _extreme(components, block)
    return replace(fitted, reweighting=section | {"components": components})


def _extreme(components: dict[str, dict[str, Any]], block: ReweightingBlock) -> Iterator[Problem]:
    """A flexible selectivity can follow the samples, which then earn ever more weight."""
    for name, own in components.items():
        if own["multiplier"] > 1 and own["mean_size_used"] > _MOST_LIKELY_SIZE:
            cause = msg(
                "reweighting makes each sample of `{name}` worth {size:,.0f} fish",
                name=name,
                size=own["mean_size_used"],
            )
            hint = msg("if fewer were aged, give the multiplier as a number or stiffen the selectivity")
            yield Problem("weights-extreme", cause, block.origin.span, hint)


def _change(samples: Samples, method: str) -> float:
    return _METHODS[method](samples) if len(samples.size) >= FEWEST_SAMPLES else np.nan


def _samples(fitted: Fitted, name: str) -> Samples:
    term = fitted.model.terms[name]
    assert term.observed is not None
    dims, as_node = term.observed.dims, fitted.model.context.evaluator.as_node
    found = fitted.evaluate(
        {key: broadcast(as_node(term.fields[key]), dims) for key in ("shown", "fitted", "size")}
    )
    observed, expected, size = (cells.reshape(-1, len(dims[-1])) for cells in found.values())
    used = ~np.isnan(observed).any(1) & (size.mean(1) > 0)
    return Samples(observed[used], expected[used], size.mean(1)[used], np.array(dims[-1].labels, dtype=float))


def _refitted(fitted: Fitted, spec: Spec, multipliers: dict[str, float]) -> Fitted:
    overrides = [*spec.overrides, *(f"reweighting.{name}={value}" for name, value in multipliers.items())]
    model = load_model(spec.sources[0], scenario=spec.scenario, overrides=overrides)
    objective = objective_of(model, fitted.settings.backend)
    refitted = fitted_with_restarts(NumpyModel(model), objective, fitted.settings, start=fitted.theta)
    assert fitted.fit is not None and refitted.fit is not None
    if len(refitted.fit.attempts) == 1 and len(fitted.fit.attempts) > 1:
        # These estimates descend from a search that was begun again, and the analyst must still hear of it.
        told = [problem for problem in fitted.fit.verdict if problem.code != "at-bound"]
        verdict = refitted.fit.verdict + told
        refitted.fit = replace(refitted.fit, attempts=fitted.fit.attempts, verdict=verdict)
    return refitted
