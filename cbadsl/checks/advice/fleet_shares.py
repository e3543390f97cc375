"""Checks that each fleet has the share of the future F that the file seems to give it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cbadsl.advice.projection.origins import name_of, shown_name
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.management.reference_points import status_points
from cbadsl.population.assumptions import steady_conditions
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future_fishing import Fishing
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block

# A fleet's F is warned of if scaling changes it by more than this share.
_RESCALED = 0.01


def shares_are_as_meant(fitted: Fitted, decisions: Sequence[Decision]) -> Iterator[Problem]:
    """Checks the reference points at the target F, and each projection with no allocation at its advised F."""
    model = fitted.model
    dynamics = model.dynamics
    if dynamics is None or len(dynamics.efforts) == 1:
        return
    terminal_f = float(np.ravel(fitted.value(model.get("summary.f")))[-1])

    points = {name: point for name, point in model.reference_points.items() if "f" in point.values}
    if model.equilibria and points:
        target = points[status_points(points).get("target") or next(iter(points))]
        f = float(fitted.value(target.values["f"]))
        block = model.spec.one(ReferencePointsBlock)
        yield from _FleetShares(fitted, dynamics, block, model.equilibria.conditions, f).problems()

    for projection in model.projections.values():
        if projection.allocation:
            continue
        advised = [decision.f() for decision in decisions if decision.rule.projection is projection]
        f = next(filter(None, advised), terminal_f)
        yield from _FleetShares(fitted, dynamics, projection.block, projection.conditions, f).problems()


@dataclass(frozen=True)
class _FleetShares:
    """How the fleets share a reported F of `f`, under the future conditions of one block."""

    fitted: Fitted
    dynamics: Dynamics
    block: Block
    conditions: Conditions
    f: float

    def problems(self) -> Iterator[Problem]:
        fishing = Fishing(self.dynamics, self.conditions)
        if len(fishing.scaled) == 1:
            return
        yield from self._no_fishing_averaged(fishing)
        for effort in fishing.scaled:
            # An F or a selectivity that is random is no one number, and cannot be checked.
            with suppress(InputError):
                yield from self._stays_closed(effort)
            year = self._first_year_as_number(effort)
            if year:
                with suppress(InputError):
                    yield from self._rescaled(effort, year)

    @property
    def _first_future_year(self) -> int:
        assert self.conditions.year is not None
        return self.conditions.year

    def _fishing_in(self, year: int) -> Fishing:
        return Fishing(self.dynamics, steady_conditions(self.conditions, year))

    def _no_fishing_averaged(self, fishing: Fishing) -> Iterator[Problem]:
        """Warns if the averaged years have no fishing from which to take the shares."""
        together = self.fitted.value(broadcast(fishing.together, [self.conditions.averaged]))
        if together.any() or all(effort in self.conditions.assumed for effort in fishing.scaled):
            return
        cause = msg(
            "no fleet that is scaled fished in the averaged years, so those years cannot say how they share F"
        )
        hint = msg(
            "they share it as in the last year with fishing, or evenly if there is none; name other years in `average_over`"
        )
        yield Problem("no-fishing-averaged", cause, self.block.origin.span, hint)

    def _stays_closed(self, effort: Node) -> Iterator[Problem]:
        """Warns of a fleet that only its selectivity kept closed: a new selectivity leaves its mean F at 0."""
        conditions = self.conditions
        opened = conditions.calendar.first_change(self.dynamics.selects_any_age(effort))
        fishing = self._fishing_in(opened or self._first_future_year)
        selectivity = fishing.changed_selectivity(effort)
        if selectivity is None or effort in conditions.assumed or conditions.calendar.first_change(effort):
            return
        nodes = {
            "written": broadcast(effort, [conditions.averaged]),
            "selectivity": selectivity,
            "future": fishing.unscaled[effort],
        }
        found = self.fitted.evaluate(nodes)
        if found["written"].any() and found["selectivity"].any() and not found["future"].any():
            cause = msg(
                "`{name}` stays at 0 in the future, since the fleet selected no age in the averaged years",
                name=shown_name(name_of(effort)),
            )
            hint = msg("to open the fleet, give that F in `assume` or as a dated change")
            yield Problem("fleet-stays-closed", cause, effort.span, hint)

    def _first_year_as_number(self, effort: Node) -> int | None:
        """From when a fleet's F is assumed or dated as it stands. One in terms of a fleet's F plainly sets a share."""
        conditions = self.conditions
        if effort not in conditions.assumed:
            return conditions.calendar.first_change(effort)
        value = conditions.assumed[effort]
        if set(postorder([value])) & set(conditions.equations.efforts):
            return None
        return conditions.calendar.first_change(value) or self._first_future_year

    def _rescaled(self, effort: Node, year: int) -> Iterator[Problem]:
        """Warns of an F that is given as a number, and that scaling turns into another."""
        fishing = self._fishing_in(year)
        nodes = {"written": fishing.unscaled[effort], "applied": fishing.at(constant(self.f))[effort]}
        found = self.fitted.evaluate(nodes)
        written = float(found["written"])
        applied = float(found["applied"])
        if abs(applied - written) > _RESCALED * written:
            cause = msg(
                "`{name}` is given as {written:.4g} in {year}, but that sets only its share: at F = {f:.4g} it is {applied:.4g}",
                name=shown_name(name_of(effort)),
                written=written,
                year=year,
                f=self.f,
                applied=applied,
            )
            hint = msg("to hold a fleet at an F, give it `fixed_f`")
            yield Problem("assumed-f-rescaled", cause, self._where_given(effort), hint)

    def _where_given(self, effort: Node) -> Span | None:
        """The block's assumption about a fleet's F, or else the fleet's own line."""
        targets = self.conditions.written_assumptions
        for target, assumption in zip(targets, self.block.origin.assumptions, strict=True):
            if target is effort:
                return assumption.target.span
        return effort.span
