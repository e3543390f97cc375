"""The sections of the results that describe the fit and the fitted stock."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.shaping import broadcast
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.model.random_effects import INTEGRAL
from cbadsl.recording.encoding import cause_of, problem_entry, shown
from cbadsl.recording.full_likelihood import describe_likelihood
from cbadsl.results.common import Band
from cbadsl.results.fit import FitSearch, FitSummary, ParameterEstimate
from cbadsl.results.population import Intervals, Series
from cbadsl.results.values import numbers

# It loads CasADi, which a run with no fit does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Attempt, Fit

# The confidence level of the intervals, and how many standard errors they reach to either side.
LEVEL = 0.95
_NORMAL_QUANTILE = 1.959963984540054


def describe_fit(fitted: Fitted) -> FitSummary | None:
    """The estimates, and how the search for them ended; None for a model with no likelihood."""
    model = fitted.model
    fit = fitted.fit
    if fit is None:
        return None
    components = dict(zip(model.terms, fit.components, strict=True))
    if model.random_nodes:
        components[INTEGRAL] = fit.objective - fit.components.sum()
    return FitSummary(
        converged=fit.converged,
        objective=fit.objective,
        max_gradient=fit.max_gradient,
        iterations=fit.iterations,
        components=components,
        priors=[name for name, term in model.terms.items() if term.observed is None],
        parameters=_parameter_estimates(model, fit),
        verdict=[problem_entry(problem, fitted.language) for problem in fit.verdict],
        searches=[_search(attempt) for attempt in fit.attempts],
        likelihood=describe_likelihood(fitted),
    )


def _parameter_estimates(model: Model, fit: Fit) -> dict[str, ParameterEstimate]:
    """Each element of each parameter, by its address."""
    estimates = {}
    errors = fit.se
    position = 0
    for parameter in model.parameters:
        prior = model.prior_of(parameter)
        for index, address in enumerate(parameter.element_addresses):
            estimates[address] = ParameterEstimate(
                value=fit.theta[position],
                se=errors[position],
                unit=parameter.display_unit,
                start=parameter.start.flat[index],
                lower=parameter.lower.flat[index],
                upper=parameter.upper.flat[index],
                phase=parameter.phase,
                scale="log" if parameter.logarithmic else "linear",
                prior=spell(prior.written) if prior else None,
                at_bound=fit.at_bound[position],
                random=parameter.random,
            )
            position += 1
    return estimates


def _search(attempt: Attempt) -> FitSearch:
    return FitSearch(
        start=attempt.start,
        objective=attempt.objective,
        failure=cause_of(attempt.failure) if attempt.failure else None,
        used=attempt.used,
    )


def interval(values: np.ndarray, errors: np.ndarray) -> Band:
    """The confidence interval of a series. It is normal in the logarithm, since no series can be negative."""
    with np.errstate(all="ignore"):
        cv = np.where(errors == 0, 0, errors / values)
        factor = np.exp(_NORMAL_QUANTILE * cv)
        return Band(lower=numbers(values / factor), upper=numbers(values * factor))


@dataclass(frozen=True)
class YearlyResults:
    """The yearly series, with their standard errors and intervals if the fit gives any."""

    series: Series | None = None
    standard_errors: dict[str, np.ndarray] = field(default_factory=dict)
    intervals: Intervals | None = None


def describe_series(fitted: Fitted) -> YearlyResults:
    """The series that the model's family has, such as spawning biomass and F."""
    years = fitted.model.axes.year
    nodes = {name: broadcast(node, [years]) for name, node in fitted.model.series.items()}
    if not nodes:
        return YearlyResults()

    def in_shown_units(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: shown(fitted, nodes[name], array) for name, array in arrays.items()}

    values = in_shown_units(fitted.evaluate(nodes))
    series = Series.of(years.whole_numbers, values)
    if fitted.fit is None or fitted.fit.root is None or not len(fitted.theta):
        return YearlyResults(series)

    errors = in_shown_units(fitted.standard_errors(nodes))
    bands = {name: interval(values[name], errors[name]) for name in nodes}
    intervals = Intervals(level=LEVEL, method=msg("delta method, normal in the logarithm"))
    return YearlyResults(series, errors, intervals.updated(**bands))
