"""Projects the stock under each catch option, for the results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cbadsl.advice.catch_options import Option
from cbadsl.advice.projection.parameter_sets import ParameterSets, standard_error_requests
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Outcome
from cbadsl.advice.rules.change_limits import catch_before
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.trajectory import CONSTANT_F
from cbadsl.results.projection import (
    CatchOption,
    DrawnParameters,
    Precision,
    ProjectedSeries,
    ProjectionResults,
    Requirement,
    YearlyRisk,
)
from cbadsl.results.values import as_array, cells, numbers
from cbadsl.spec.addresses import spell_address

# Starts that were drawn again are warned of above this share of the replicates.
_MANY_REDRAWN = 0.01
# The results hold the sets of parameters up to this many numbers.
_MOST_SAVED = 200_000
# The keys of a `projection` block that are listed among its assumptions.
_SHOWN_KEYS = ("start", "last_f", "last_catch", "interim_catch", "interim_f", "interim_years", "recruits")
# The compiled projection gives each yearly risk and each `require` under its text, after one of these.
_YEARLY_RISK = "risk "
_REQUIREMENT = "require "


def describe_projection(
    simulation: Simulation, options: Mapping[str, Option], risks: Risks, rules: Sequence[ControlRule]
) -> ProjectionResults:
    """The future under each option.

    `risks` may have more replicates than `simulation`, and then gives the figures of the decision table.
    """
    projection = simulation.projection
    fitted = simulation.fitted
    most_precise = risks.simulations[projection]
    max_f = float(fitted.value(projection.max_f))

    described = []
    for name, option in options.items():
        fitted.settings.progress(msg("Projecting the option {name}", name=name))
        entry = _projected_option(simulation, name, option, max_f)
        if most_precise is not simulation:
            entry = _with_precise_figures(entry, option, risks, projection)
        as_quota = _requirements_as_quota(option, risks, rules, projection)
        described.append(entry.updated(requirements_as_quota=as_quota) if as_quota else entry)
    described.sort(key=lambda entry: entry.f or 0.0)
    fitted.warnings += _redrawn_warnings(simulation)
    fitted.warnings += _short_catch_warnings(projection, described, options)

    precision = None
    if projection.precision:
        precision = Precision(asked=projection.precision, replicates=most_precise.replicates)
    return ProjectionResults(
        name=projection.label,
        years=projection.years.whole_numbers[1:],
        first_free_year=projection.first_free_year,
        replicates=simulation.replicates,
        seed=simulation.seed,
        redrawn=simulation.redrawn,
        previous_catch=catch_before(simulation, projection.first_free_year).value,
        precision=precision,
        averaged_years=projection.conditions.averaged.whole_numbers,
        assumptions=_assumptions(projection),
        parameters=_drawn_parameters(fitted, simulation.sets) if simulation.sets else None,
        inputs={key: cells(fitted.values[key][..., 0]) for key, _ in standard_error_requests(fitted.model)},
        requirements=_requirements(projection, rules),
        options=described,
    )


def _assumptions(projection: Projection) -> dict[str, str]:
    """What the projection assumes, as it was written. A default that has no effect is left out."""
    origin = projection.block.origin
    written = {key: line.value for key, line in origin.assignments.items() if key in _SHOWN_KEYS}
    if projection.interim is None:
        del written["interim_years"]
    if "last_catch" in written:
        del written["last_f"]
    for assumption in origin.assumptions:
        written[spell_address(assumption.target)] = assumption.value
    return {key: spell(value) for key, value in written.items()}


def _drawn_parameters(fitted: Fitted, sets: ParameterSets) -> DrawnParameters:
    saved = None
    if sets.thetas.size <= _MOST_SAVED:
        by_address = fitted.numpy.inputs(sets.thetas.T)
        saved = {address: cells(values) for address, values in by_address.items()}
    return DrawnParameters(
        source=sets.source, drawn=sets.drawn, failed=sets.failed, biomass_ratio=sets.biomass_ratio, sets=saved
    )


def _requirements(projection: Projection, rules: Sequence[ControlRule]) -> list[Requirement]:
    """Each different limit on each condition. A condition that no rule limits is listed with none."""
    requirements = []
    for condition in projection.required:
        limits = []
        for rule in rules:
            as_quota = _counts_f_as_quota(rule)
            for risk in rule.risks:
                limit = Requirement(condition=condition, allowed=risk.allowed, as_quota=as_quota)
                if risk.projection is projection and risk.text == condition and limit not in limits:
                    limits.append(limit)
        requirements += limits or [Requirement(condition=condition, allowed=None, as_quota=False)]
    return requirements


def _counts_f_as_quota(rule: ControlRule) -> bool:
    """Whether the rule sets an F, and counts its risks with the mean yield of that F taken in full."""
    return rule.as_quota and rule.catch is None


def _requirements_as_quota(
    option: Option, risks: Risks, rules: Sequence[ControlRule], projection: Projection
) -> dict[str, float | None]:
    """An F's risks as a rule with `risk_as = quota` counts them, so that its row can be set beside the CBA's."""
    found = {}
    for rule in filter(_counts_f_as_quota, rules):
        if option.plan is CONSTANT_F:
            levels = option.levels * len(rule.plans.advised.keys)
        elif option.plan is rule.plans.advised:
            levels = option.levels
        else:
            continue
        for risk in rule.risks:
            if risk.projection is projection:
                found[risk.text] = risks.risk_as_quota(rule, risk, levels)
    return found


def _with_precise_figures(
    entry: CatchOption, option: Option, risks: Risks, projection: Projection
) -> CatchOption:
    """The option with the risks and the first mean catches of the replicates that the advice rests on."""
    precise = risks.outcome(projection, option.plan, option.levels)
    mean_catches = list(entry.catch.mean)
    for index, year in enumerate(projection.years.whole_numbers[1:]):
        if year in precise.years:
            mean_catches[index] = precise.mean_yield(year)
    return entry.updated(
        catch=entry.catch.updated(mean=mean_catches),
        requirements={condition: precise.risk(condition) for condition in entry.requirements},
    )


def _projected_option(simulation: Simulation, name: str, option: Option, max_f: float) -> CatchOption:
    """Runs one option through every year. The terminal year comes first in each array, and is not shown."""
    projection = simulation.projection
    first_free = projection.first_free_year - projection.years.first

    def derived(found: Values) -> Values:
        further = {}
        for key, by_year in found.items():
            if key.startswith(_YEARLY_RISK):
                further[f"ever {key}"] = by_year[first_free:].max(axis=0)
        further["at max f"] = np.abs(found["f"] - max_f) < 1e-9 * max_f
        return further

    outcome = simulation.whole(option.plan, derived)(*option.levels)
    means = outcome.means
    series = _projected_series(outcome)

    # A constant F may be the highest one by choice; any other is so because a catch could not be taken.
    short = means["at max f"].copy()
    sets_f = option.plan.sets_f and option.kind != "quota"
    if sets_f and option.kind != "rule":
        short[first_free:] = 0

    # The F that was set, unless it is whatever takes a catch, or fleets with a fixed F exceed it.
    f = float(as_array(series["f"].median)[first_free - 1])
    if sets_f and f <= option.levels[0] * (1 + 1e-9):
        f = option.levels[0]

    yearly_risks = {}
    requirements = {}
    for key, mean in means.items():
        if key.startswith(_YEARLY_RISK):
            risk = YearlyRisk(by_year=numbers(mean[1:]), ever=float(means[f"ever {key}"]))
            yearly_risks[key.removeprefix(_YEARLY_RISK)] = risk
        elif key.startswith(_REQUIREMENT):
            requirements[key.removeprefix(_REQUIREMENT)] = float(mean)

    return CatchOption(
        name=name,
        kind=option.kind,
        cap_of=option.cap_of.name if option.cap_of else None,
        f=f,
        ssb=series["ssb"],
        biomass=series["biomass"],
        catch=series["catch"],
        fishing=series["f"],
        short=numbers(short[1:]),
        risks=yearly_risks,
        requirements=requirements,
    )


def _projected_series(outcome: Outcome) -> dict[str, ProjectedSeries]:
    """The mean and the percentiles of each series, in the years after the terminal one."""
    means = outcome.means
    series = {}
    for key, sample in outcome.samples.items():
        lower, median, upper = _percentiles(sample[1:])
        series[key] = ProjectedSeries(
            mean=numbers(means[key][1:]), median=numbers(median), lower=numbers(lower), upper=numbers(upper)
        )
    return series


def _percentiles(sample: np.ndarray) -> np.ndarray:
    """The 5th, 50th and 95th of each row, as `np.quantile` gives them but several times sooner."""
    ordered = np.sort(sample, axis=-1)
    positions = np.array([0.05, 0.5, 0.95]) * (sample.shape[-1] - 1)
    below = ordered[:, np.floor(positions).astype(int)]
    above = ordered[:, np.ceil(positions).astype(int)]
    return np.transpose(below + (above - below) * (positions % 1))


def _redrawn_warnings(simulation: Simulation) -> list[Problem]:
    redrawn = simulation.redrawn
    if redrawn <= _MANY_REDRAWN * simulation.replicates:
        return []
    cause = msg(
        "{count:,} drawn starts ({share:.1%}) were negative or could not yield the last year's catch, and were drawn again",
        count=redrawn,
        share=redrawn / (redrawn + simulation.replicates),
    )
    hint = msg(
        "the starts that were left out are the lowest, so risks are lower than they would be with them"
    )
    return [Problem("starts-redrawn", cause, simulation.projection.block.span_of("start"), hint)]


def _short_catch_warnings(
    projection: Projection, described: Sequence[CatchOption], options: Mapping[str, Option]
) -> list[Problem]:
    """Warns where some replicates cannot yield the interim catch, or the catch of an option."""
    block = projection.block
    terminal_year = projection.years.first
    interim_years = projection.first_free_year - terminal_year - 1
    hint = msg("those replicates are fished at `reference_points.max_f`, and count in every mean and risk")
    problems = []

    if block.interim_catch:
        share = float(as_array(described[0].short[:interim_years]).max())
        if share:
            cause = msg(
                "in {share:.2%} of the replicates the stock cannot yield the interim catch", share=share
            )
            problems.append(Problem("catch-short", cause, block.span_of("interim_catch"), hint))

    for entry in described:
        # A cap is declared for the years of its advice alone.
        capped_rule = options[entry.name].cap_of
        last_year = capped_rule.years[-1] if capped_rule else projection.years.last
        short = as_array(entry.short[interim_years : last_year - terminal_year])
        if short.any():
            cause = msg(
                "under `{name}` the stock cannot yield the catch in up to {share:.2%} of the replicates, first in {year}",
                name=entry.name,
                share=float(short.max()),
                year=projection.first_free_year + int(np.argmax(short > 0)),
            )
            problems.append(Problem("catch-short", cause, block.origin.span, hint))
    return problems
