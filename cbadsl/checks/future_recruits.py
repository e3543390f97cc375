"""A warning for future recruits that are far from every fitted year's, as after a mistake in their unit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.advice.projection.future_conditions import MOST_YEARS, follows_stock
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.advice.reference_points.point_checks import FAR
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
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
