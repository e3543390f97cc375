"""Warnings for future recruits that are unlike the fitted ones: far from them all, or without their variation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.advice.projection.future_conditions import MOST_YEARS, follows_stock
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.advice.reference_points.point_checks import FAR
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, Varying, postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.yearly import yearly_parts
from cbadsl.population.future_processes import has_random_recruitment
from cbadsl.recording.encoding import shown, shown_unit
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block


def recruits_out_of_scale(fitted: Fitted) -> Iterator[Problem]:
    """Warns of the reference points, and of each projection, whose recruits are far outside the fitted range."""
    model = fitted.model
    if model.dynamics is None or model.dynamics.recruited is None:
        return
    recruits = model.get("recruits")

    points = model.spec.one(ReferencePointsBlock)
    # Left alone, the reference points use the fitted curve, which has no unit to get wrong.
    has_own_recruits = "recruits" not in points.origin.defaulted or points.origin.assumptions
    if has_own_recruits and model.equilibria and model.equilibria.has_whole_stock:
        unfished = fitted.value(model.equilibria.total(recruits, constant(0.0)))
        yield from _out_of_scale(fitted, points, recruits, unfished)

    for projection in model.projections.values():
        if projection.recruits is not None:
            projected = _projected(fitted, projection, projection.recruits)
            yield from _out_of_scale(fitted, projection.block, recruits, projected)


def recruits_without_error(model: Model) -> Iterator[Problem]:
    """Warns of each projection whose `recruits` have no random part, though the fit's recruitment is random."""
    if model.dynamics is None or not model.random_nodes or not has_random_recruitment(model.dynamics):
        return
    for projection in model.projections.values():
        formula = projection.recruits
        if formula is None or Varying.DRAW in formula.varies_with:
            continue
        if not _draws_its_own(projection.conditions, formula):
            cause = msg("recruitment is a random effect, but these recruits have none of its variation")
            hint = msg(
                "leave out `recruits`, so that it goes on as it was fitted; otherwise the risks are too low"
            )
            yield Problem("recruits-without-error", cause, projection.block.span_of("recruits"), hint)


def _draws_its_own(conditions: Conditions, formula: Node) -> bool:
    """Whether a formula has random numbers through the future conditions, other than those of the stock it reads."""
    of_the_stock = {*conditions.equations.inputs, *conditions.equations.efforts}
    parts = postorder([formula], lambda node: [] if node in of_the_stock else yearly_parts(node))
    values = [conditions.assumed[part] for part in parts if part in conditions.assumed]
    return any(Varying.DRAW in value.varies_with for value in values)


def _projected(fitted: Fitted, projection: Projection, formula: Node) -> np.ndarray:
    """The recruits of the projected years, at the estimates and with no random deviations."""
    end = min(projection.years.last, projection.years.first + MOST_YEARS)
    if follows_stock(projection.conditions, formula):
        # In time, a stock that grows or collapses may rightly take its recruits out of the fitted range.
        end = projection.first_free_year
    series = projection.trajectory(end=end).series(formula)
    found = CentralSimulation(fitted, projection).trial({"recruits": series}).unchecked(0.0)
    # The terminal year comes first, and keeps its fitted recruits.
    return np.broadcast_to(found["recruits"], series.shape)[1:]


def _out_of_scale(fitted: Fitted, block: Block, recruits: Node, future: np.ndarray) -> Iterator[Problem]:
    """Warns of the first of a block's `future` recruits that is far from the fitted `recruits`."""
    past = _above_zero(shown(fitted, recruits, fitted.value(recruits)))
    if not past.size:
        return
    least = float(past.min())
    most = float(past.max())
    for value in _above_zero(shown(fitted, recruits, future)):
        if not least / FAR < value < most * FAR:
            cause = msg(
                "`{block}` has recruits of {value:,.15g}, but the fitted ones were always "
                "between {least:,.15g} and {most:,.15g} (in `{unit}`)",
                block=block.origin.address,
                value=_rounded(value),
                least=_rounded(least),
                most=_rounded(most),
                unit=shown_unit(fitted, recruits),
            )
            hint = msg("check the unit of `recruits`")
            yield Problem("recruits-out-of-scale", cause, block.span_of("recruits"), hint)
            return


def _above_zero(recruits: np.ndarray) -> np.ndarray:
    """The finite values above 0, in one row. A year with no recruits is the same in any unit."""
    return np.extract(np.isfinite(recruits) & (recruits > 0), recruits)


def _rounded(recruits: float) -> float:
    """To four significant digits."""
    return float(f"{recruits:.4g}")
