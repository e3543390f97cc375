"""Finds dated changes, such as `when year >= 2030 then …`, that can have no effect."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cbadsl.checks.model.future_blocks import FutureBlock
from cbadsl.dimensions import Role
from cbadsl.graph.node import Labels, Named, Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.calendar import Calendar
from cbadsl.population.future.yearly import yearly_parts


class _DatedChange(NamedTuple):
    """A change that is written in the value of a key, and its first year."""

    key: Node
    node: Node
    year: int


def check_dated_changes(model: Model, blocks: Sequence[FutureBlock]) -> list[Problem]:
    """Warns of each change of the fitted model that comes after the last year in use, and refuses one that is ignored.

    A change must reach the projections, or the reference points if there is no projection.
    """
    if not blocks or model.dynamics is None:
        return []
    projections = [block for block in blocks if block.is_projection]
    readers = projections or blocks
    last_year = max(block.last_year for block in readers)
    # An assumption about a fixed fleet's `f` takes the place of its `fixed_f`.
    replaced = set()
    for f, fixed_f in model.dynamics.fixed_efforts.items():
        if any(f in block.conditions.assumed for block in readers):
            replaced.add(fixed_f)

    warnings = []
    errors = Problems()
    for change in _changes_in_keys(model, model.dynamics, readers[0].conditions.calendar):
        if change.key in replaced:
            continue
        if change.year > last_year:
            warnings.append(_too_late(change.year, last_year, change.key.span))
        elif projections and not any(_is_accounted_for(change, block) for block in projections):
            errors.add(_ignored(change))
    errors.raise_any()
    return warnings


def late_changes_in_assumption(block: FutureBlock, written: s.Assignment, target: Node) -> Iterator[Problem]:
    """Warns of each change in an assumed value that comes after the last year of its block."""
    value = block.conditions.assumed[target]
    for change, year in block.conditions.calendar.dated_changes([value]).items():
        if year > block.last_year and _is_written_in(value, change, [target]):
            yield _too_late(year, block.last_year, written.value.span)


def _changes_in_keys(model: Model, dynamics: Dynamics, calendar: Calendar) -> Iterator[_DatedChange]:
    """Each dated change of the fitted model, once."""
    keys = [node for node in postorder(model.series.values(), through_forwards) if _is_yearly_key(node)]
    keys += dynamics.fixed_efforts.values()
    # Each key answers for its own changes, and a projection replaces each F.
    others = {*keys, *dynamics.efforts}
    seen: set[Node] = set()
    for key in keys:
        for change, year in calendar.dated_changes([key]).items():
            if change not in seen and _is_written_in(key, change, others):
                seen.add(change)
                yield _DatedChange(key, change, year)


def _is_yearly_key(node: Node) -> bool:
    """Whether it is a key that varies by year. A solver's copy of one does not count."""
    operation = node.operation
    if not isinstance(operation, Named) or operation.key is None or operation.is_copy:
        return False
    return node.dim(Role.YEAR) is not None


def _is_written_in(formula: Node, change: Node, others: Collection[Node]) -> bool:
    """Whether the formula reads the change, and the change reads `year`, other than through one of `others`."""

    def parts(node: Node) -> list[Node]:
        return [] if node is not formula and node in others else yearly_parts(node)

    reads_year = any(isinstance(node.operation, Labels) for node in postorder([change], parts))
    return reads_year and change in postorder([formula], parts)


def _is_accounted_for(change: _DatedChange, projection: FutureBlock) -> bool:
    """Whether a projection reads the change, or assumes a value for its key or for a name within that."""
    assumed = projection.conditions.assumed
    if change.node in projection.reached or change.key in assumed:
        return True
    return not _is_written_in(change.key, change.node, assumed)


def _ignored(change: _DatedChange) -> Problem:
    cause = msg(
        "`{name}` changes in {year}, but a projection does not read it",
        name=change.key.name,
        year=change.year,
    )
    hint = msg(
        "future fishing is set by the rule, `options` and the interim keys, and future recruits by `recruits`"
    )
    return Problem("dated-change-ignored", cause, change.key.span, hint)


def _too_late(year: int, last_year: int, span: Span | None) -> Problem:
    cause = msg(
        "the change of {year} has no effect, since these conditions are used only up to {last}",
        year=year,
        last=last_year,
    )
    return Problem("dated-change-too-late", cause, span)
