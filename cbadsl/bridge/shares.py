"""The quantities that a bridge follows, and each step's share of their change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run
from cbadsl.report.sections.summary_basis import binding_risk
from cbadsl.report.status import is_capped, recommended_catch, trajectory
from cbadsl.report.vocabulary import measure_label, measure_unit, point_label, rule_label
from cbadsl.results.advice import Advice
from cbadsl.results.bridge import Constraint, QuantityKind, Waterfall
from cbadsl.results.common import ProblemEntry

# Two searches of one model end this close, though they list its parameters in another order.
_SAME_RESULT = 1e-5
_F_UNIT = "1/year"


@dataclass(frozen=True)
class Outcome:
    """A run, or why it failed."""

    run: Run | None
    failure: ProblemEntry | None
    # What the later runs call the things that this one has under older names.
    new_names: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Value:
    """One quantity in one run."""

    name: str
    kind: QuantityKind
    label: Message
    unit: str
    value: float | None
    year: int | None = None
    simulation_error: float | None = None
    set_by: Constraint | None = None
    previous_catch: float | None = None


def agree(first: Outcome, second: Outcome, common_year: int) -> bool:
    """Whether two runs give the same quantities, or both fail."""
    if first.run is None or second.run is None:
        return first.run is second.run
    before, after = _values([first, second], common_year)
    return before.keys() == after.keys() and all(
        math.isclose(before[name].value or 0, after[name].value or 0, rel_tol=_SAME_RESULT) for name in before
    )


def quantities_of(outcomes: Sequence[Outcome], common_year: int) -> list[Waterfall]:
    """The waterfall of each quantity that any of the runs has."""
    by_step = _values(outcomes, common_year)
    # The latest run that has a quantity gives its label and its unit.
    latest: dict[str, _Value] = {}
    for values in reversed(by_step):
        for name, value in values.items():
            latest.setdefault(name, value)
    return [_waterfall(last, [values.get(name) for values in by_step]) for name, last in latest.items()]


def _waterfall(last: _Value, found: Sequence[_Value | None]) -> Waterfall:
    # Eggs cannot be taken from tonnes.
    found = [value if value and value.unit == last.unit else None for value in found]
    values = [value.value if value else None for value in found]
    changes: list[float | None] = []
    previous = None
    for value in values:
        changes.append(None if value is None or previous is None else value - previous)
        if value is not None:
            previous = value
    start, end = values[0], values[-1]
    return Waterfall(
        name=last.name,
        kind=last.kind,
        label=last.label,
        unit=last.unit,
        value=values,
        change=changes,
        year=[value.year if value else None for value in found],
        simulation_error=[value.simulation_error if value else None for value in found],
        set_by=[value.set_by if value else None for value in found],
        previous_catch=[value.previous_catch if value else None for value in found],
        total=None if start is None or end is None else end - start,
    )


def _values(outcomes: Sequence[Outcome], common_year: int) -> list[dict[str, _Value]]:
    """Each run's quantities by name. If no run has several rules, the rule's name does not matter."""
    advice = [outcome.run.results.advice for outcome in outcomes if outcome.run]
    by_rule = any(len(entries) > 1 for entries in advice)
    with_cap = any(is_capped(entry) for entries in advice for entry in entries)
    by_step = []
    for outcome in outcomes:
        values: list[_Value] = []
        if outcome.run:
            values += _of_the_stock(outcome.run, common_year)
            values += _of_reference_points(outcome.run, outcome.new_names)
            for entry in outcome.run.results.advice:
                values += _of_advice(outcome.run, entry, by_rule=by_rule, with_cap=with_cap)
        by_step.append({value.name: value for value in values if value.value is not None})
    return by_step


def _of_the_stock(run: Run, common_year: int) -> Iterator[_Value]:
    past = trajectory(run.results)
    if common_year not in past.years or not past.biomass:
        return
    position = list(past.years).index(common_year)
    measure = measure_label(run)
    label = msg("{quantity} in {year}", quantity=measure, year=common_year)
    yield _Value("biomass", "biomass", label, measure_unit(run), past.biomass[position], common_year)
    label = msg("{quantity} in the terminal year", quantity=measure)
    yield _Value(
        "terminal_biomass", "terminal_biomass", label, measure_unit(run), past.biomass[-1], past.years[-1]
    )
    if past.f:
        label = msg("{quantity} in {year}", quantity="F", year=common_year)
        yield _Value("f", "f", label, _F_UNIT, past.f[position], common_year)


def _of_reference_points(run: Run, new_names: Mapping[str, str]) -> Iterator[_Value]:
    for own_name, point in run.results.reference_points.items():
        title = point_label(run, own_name)
        name = new_names.get(own_name, own_name)
        yield _Value(f"{name}.f", "point_f", Message("{point}: F", {"point": title}), _F_UNIT, point.f)
        yield _Value(
            f"{name}.ssb", "point_biomass", msg("{point}: biomass", point=title), measure_unit(run), point.ssb
        )


def _constraint(advice: Advice) -> Constraint | None:
    """What sets the CBA in place of the rule's own formula, if anything does."""
    if binding_risk(advice) is not None:
        return "risk"
    return "change_limit" if advice.change_limit_binds else None


def _of_advice(run: Run, advice: Advice, *, by_rule: bool, with_cap: bool) -> Iterator[_Value]:
    suffix = f".{advice.name}" if by_rule else ""
    label = msg("CBA, {rule}", rule=rule_label(run, advice.name)) if by_rule else msg("CBA")
    margin = None
    interval = advice.simulation_error
    if interval and interval.lower is not None and interval.upper is not None:
        margin = (interval.upper - interval.lower) / 2
    cba = _Value(f"cba{suffix}", "cba", label, "t", advice.catch, advice.year, margin)
    cba = replace(cba, set_by=_constraint(advice), previous_catch=advice.previous_catch)
    yield cba
    if not with_cap:
        return
    label = msg("{catch}, after the cap", catch=label)
    after_cap = replace(cba, name=f"capped_cba{suffix}", kind="capped_cba", label=label)
    if is_capped(advice):
        after_cap = replace(after_cap, value=recommended_catch(advice), simulation_error=None, set_by="cap")
    yield after_cap
