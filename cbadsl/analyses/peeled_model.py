"""The model as it would have been some years ago, built again from its spec."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from cbadsl.analyses.late_data import Lag
from cbadsl.analyses.recipe import Recipe
from cbadsl.dimensions import Role
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.model.model import Model
from cbadsl.spec.blocks.stock import LikelihoodBlock
from cbadsl.spec.spec import Spec

# Gives a likelihood component as it is to be, or None to leave it out.
ComponentChange = Callable[[s.Observation], s.Observation | None]

# The errors by which a component says that it has no observation.
_NO_OBSERVATION = ("missing-value", "peeled-away")


def peeled_model(model: Model | Recipe, years: int, lags: Mapping[str, Lag] | None = None) -> Model:
    """The model without its last `years`. It raises `InputError` if that cannot be built or fitted.

    The components in `lags` end earlier than the rest. One that is left with no observation is left out.
    """
    terminal_year = model.spec.stock.years.last - years
    spec = _with_lags(model.spec, lags or {}, terminal_year)
    try:
        peeled = model.rebuilt(spec, peel=years)
    except InputError as raised:
        peeled = model.rebuilt(_without_emptied(spec, raised.problems), peel=years)
    if not (peeled.parameter_nodes and peeled.observed_nodes):
        raise error("nothing-fitted", msg("no observation is left that bears on a parameter"))
    return peeled


def _with_lags(spec: Spec, lags: Mapping[str, Lag], terminal_year: int) -> Spec:
    """The spec without the data that an assessment with this terminal year would not yet have had."""

    def lagging(component: s.Observation) -> s.Observation:
        lag = lags.get(component.name.name)
        if lag is None:
            return component
        observed = known_until(component.observed, terminal_year - lag.years, lag.season)
        return replace(component, observed=observed)

    return with_components_changed(spec, lagging)


def known_until(observed: s.Expr, year: int, season: int | None) -> s.Expr:
    """A formula for the same observations, but missing after a year or after a season of that year."""
    is_known = f"{Role.YEAR} <= {year}"
    if season is not None:
        is_known = f"{Role.YEAR} < {year} or ({Role.YEAR} == {year} and {Role.SEASON} <= {season})"
    template = parse_formula(Source("peel", f"when {is_known} then observed else missing"))
    masked = s.rewritten(template, lambda part: observed if part.span.text == "observed" else None)
    # An error in it must point to what the analyst wrote.
    return replace(masked, span=observed.span)


def _without_emptied(spec: Spec, problems: Sequence[Problem]) -> Spec:
    """The spec without the components that these problems show to have no observation."""
    places = [problem.span for problem in problems if problem.span and problem.code in _NO_OBSERVATION]

    def unless_emptied(component: s.Observation) -> s.Observation | None:
        written = component.observed.span
        for place in places:
            if place.source == written.source and written.start <= place.start <= place.end <= written.end:
                return None
        return component

    return with_components_changed(spec, unless_emptied)


def with_components_changed(spec: Spec, change: ComponentChange) -> Spec:
    """The spec with each component of its likelihood as `change` gives it."""
    blocks = []
    for block in spec.blocks:
        if isinstance(block, LikelihoodBlock):
            changed = [change(part) for part in block.origin.statements if isinstance(part, s.Observation)]
            kept = tuple(component for component in changed if component is not None)
            block = block.model_copy(update={"origin": replace(block.origin, statements=kept)})
        blocks.append(block)
    return replace(spec, blocks=tuple(blocks))
