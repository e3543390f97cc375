"""Finds assumptions and dated changes that are not obeyed in full."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from cbadsl.checks.model.time_blocks import averaged_blocks, averaged_trends, unaveraged_blocks, yearly_cases
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.population.assumptions import averages_by_default
from cbadsl.population.future.conditions import Conditions, names_beneath
from cbadsl.population.future.transfer import Transfer
from cbadsl.population.future.yearly import is_comparison, yearly_parts
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block


@dataclass(frozen=True)
class _Outlook:
    """The reference points or a projection: its conditions, what it has carried, and the last year that it sees."""

    block: Block
    conditions: Conditions
    transfers: list[Transfer]
    last_year: int

    @cached_property
    def reached(self) -> set[Node]:
        return set().union(*(transfer.reached for transfer in self.transfers))

    @property
    def assumptions(self) -> Iterator[tuple[s.Assignment, Node]]:
        return zip(self.block.origin.assumptions, self.conditions.assumed, strict=True)


def check_heeded(model: Model) -> None:
    context = model.context
    projections = [
        _Outlook(own.block, own.conditions, own.transfers, own.years.labels[-1])
        for own in model.projections.values()
    ]
    outlooks = list(projections)
    if model.equilibria and model.reference_points:
        block = context.spec.one(ReferencePointsBlock)
        equilibria = model.equilibria
        points = _Outlook(block, equilibria.conditions, equilibria.transfers, context.axes.last_year + 1)
        outlooks.append(points)
        context.warnings += _not_projected(model, points, projections)
    for outlook in outlooks:
        for written, target in outlook.assumptions:
            context.warnings += _assumption_problems(outlook, written, target)
    # The reference points and each projection may all find the same time blocks.
    context.warnings += dict.fromkeys(problem for own in outlooks for problem in _block_problems(model, own))
    if outlooks:
        _check_dated_changes(model, projections or outlooks)


def _block_problems(model: Model, outlook: _Outlook) -> Iterator[Problem]:
    yield from averaged_blocks(outlook.conditions, outlook.reached)
    yield from yearly_cases(outlook.conditions, outlook.reached)
    yield from averaged_trends(outlook.conditions, outlook.reached)
    if not averages_by_default(model.context, outlook.block):
        yield from unaveraged_blocks(outlook.conditions, outlook.reached)


def _not_projected(model: Model, points: _Outlook, projections: list[_Outlook]) -> Iterator[Problem]:
    """An F found under one selectivity or weight means something else under another."""
    assert model.dynamics is not None
    step = {*model.dynamics.inputs, *model.dynamics.efforts}
    for written, target in points.assumptions:
        for projection in projections:
            if target not in projection.conditions.assumed and target in step | projection.reached:
                cause = msg(
                    "the reference points assume another `{name}`, but `{block}` does not",
                    name=written.target.span.text,
                    block=projection.block.origin.address,
                )
                hint = msg("if it holds in the future, repeat it in the projection's `assume`")
                yield Problem("assumption-not-projected", cause, written.target.span, hint)


def _assumption_problems(outlook: _Outlook, written: s.Assignment, target: Node) -> Iterator[Problem]:
    name, span = written.target.span.text, written.target.span
    conditions = outlook.conditions
    if target not in outlook.reached:
        cause = msg("nothing in `{block}` depends on `{name}`", block=outlook.block.kind, name=name)
        yield Problem("idle-assumption", cause, span)
        return
    for transfer in outlook.transfers:
        if diluted := transfer.diluted.get(target):
            cause = msg(
                "`{name}` holds in only some of the years over which `{input}` is averaged, "
                "so the assumption counts only in part",
                name=name,
                input=diluted.node.attrs.get("name", name),
            )
            hint = msg("assume the whole input, or name other years in `average_over`")
            yield Problem("assumption-averaged", cause, span, hint)
            break
    if _is_mean_of_a_table(conditions, target):
        cause = msg(
            "the value assumed for `{name}` differs among the fitted years, so its mean is taken", name=name
        )
        hint = msg("choose a year with `[…]`, or write the mean out with `mean(…, over = year)`")
        yield Problem("assumption-averaged", cause, written.value.span, hint)
    if bypass := _bypass(outlook, target):
        cause = msg(
            "`{name}` is assumed, but another formula reads `{other}`, which keeps its value",
            name=name,
            other=bypass.attrs["name"],
        )
        hint = msg("to change both, assume `{other}` instead", other=bypass.attrs["name"])
        yield Problem("assumption-bypassed", cause, span, hint)
    if reader := _fleet_reading(conditions, target):
        cause = msg(
            "`{name}` is assumed, but `{other}` is a formula of its mean F, and does not follow the assumption",
            name=name,
            other=reader.attrs["name"].removeprefix("fleet."),
        )
        hint = msg("to move both, set each to a `let`, and assume that")
        yield Problem("assumption-bypassed", cause, span, hint)
    value = conditions.assumed[target]
    for change, year in conditions.calendar.dated_changes([value]).items():
        if year > outlook.last_year and _is_written_in(value, change, [target]):
            yield _too_late(year, outlook.last_year, written.value.span)


def _is_mean_of_a_table(conditions: Conditions, target: Node) -> bool:
    """Whether the assumed value reads yearly data that the model itself does not."""
    value = conditions.assumed[target]
    equations = conditions.equations
    in_model = set(postorder([*equations.formulas, *equations.curves, *equations.efforts], yearly_parts))

    def is_averaged(node: Node) -> bool:
        if node in in_model or conditions.follows_stock(node) or is_comparison(node):
            return False
        found = conditions.input(node, value)
        return found is not None and found.origin == "averaged" and len(found.years) > 1

    parts = postorder([value], lambda node: () if node in in_model else yearly_parts(node))
    return any(map(is_averaged, parts))


def _bypass(outlook: _Outlook, target: Node) -> Node | None:
    """A `let` that the assumed key was set to, if the model's formulas also read it directly."""
    conditions = outlook.conditions
    equations = conditions.equations
    ends = {*equations.inputs, *equations.efforts, *equations.curves, *conditions.assumed}

    def parts(node: Node) -> tuple[Node, ...]:
        if node in ends or node.attrs.get("settled"):
            return ()
        return node.args if node.dim("year") or not yearly_arguments(node) else ()

    def yearly_arguments(node: Node) -> bool:
        return any(arg.dim("year") for arg in node.args)

    read = set(postorder(equations.formulas, parts)) - ends
    lets = [name for name in names_beneath(target) if "key" not in name.attrs and not name.attrs.get("local")]
    return next((name for name in lets if name in read), None) if target in equations.inputs else None


def _fleet_reading(conditions: Conditions, target: Node) -> Node | None:
    """Another fleet's `f` or `fixed_f` that is written in terms of this assumed F."""
    equations = conditions.equations
    if target not in equations.efforts:
        return None

    def parts(node: Node) -> tuple[Node, ...]:
        is_of_fitted_years = node.dim("year") is None and any(arg.dim("year") for arg in node.args)
        return () if node in equations.efforts or is_of_fitted_years else node.args

    fleet = target.attrs["name"].removesuffix("f")
    for other in (*equations.efforts, *equations.fixed_fs):
        written = conditions.assumed.get(other, other.args[0])
        is_own = other.attrs["name"].startswith(fleet)
        if not is_own and target in postorder([written], parts):
            return other
    return None


def _check_dated_changes(model: Model, outlooks: list[_Outlook]) -> None:
    """Every dated change of the fitted model must reach the projections, or the reference points if there is none."""
    assert model.dynamics is not None
    context = model.context
    calendar = outlooks[0].conditions.calendar
    fitted = postorder(model.population.series.values(), through_forwards)
    keys = [node for node in fitted if node.op == "name" and "key" in node.attrs and node.dim("year")]
    # A solver's copy of a key has no say of its own.
    keys = [key for key in keys if not key.attrs.get("copy")]
    keys += model.dynamics.fixed_efforts.values()
    last_year = max(outlook.last_year for outlook in outlooks)
    # Each key answers for its own changes, and a projection replaces each F.
    others = {*keys, *model.dynamics.efforts}
    # An assumption about a fixed fleet's `f` takes the place of its `fixed_f`.
    assumed_as = {key: effort for effort, key in model.dynamics.fixed_efforts.items()}
    seen: set[Node] = set()
    for key in keys:
        for change, year in calendar.dated_changes([key]).items():
            if change in seen or not _is_written_in(key, change, others):
                continue
            seen.add(change)
            if any(assumed_as.get(key) in outlook.conditions.assumed for outlook in outlooks):
                continue
            if year > last_year:
                context.warnings.append(_too_late(year, last_year, key.attrs["span"]))
            elif model.projections and not any(_heeds(outlook, key, change) for outlook in outlooks):
                cause = msg(
                    "`{name}` changes in {year}, but a projection does not read it",
                    name=key.attrs["name"],
                    year=year,
                )
                hint = msg(
                    "future fishing is set by the rule, `options` and the interim keys, and future recruits by `recruits`"
                )
                context.problems.add(Problem("dated-change-ignored", cause, key.attrs["span"], hint))


def _is_written_in(key: Node, change: Node, others: Collection[Node]) -> bool:
    """Whether the key reads the change, and the change reads `year`, other than through one of `others`."""

    def parts(node: Node) -> list[Node]:
        return [] if node is not key and node in others else yearly_parts(node)

    reads_year = any(node.op == "labels" for node in postorder([change], parts))
    return reads_year and change in postorder([key], parts)


def _heeds(outlook: _Outlook, key: Node, change: Node) -> bool:
    """An assumption about the key, or about a name within it, takes the place of its dated change."""
    assumed = outlook.conditions.assumed
    return change in outlook.reached or key in assumed or not _is_written_in(key, change, assumed)


def _too_late(year: int, last_year: int, span: Span | None) -> Problem:
    cause = msg(
        "the change of {year} has no effect, since these conditions are used only up to {last}",
        year=year,
        last=last_year,
    )
    return Problem("dated-change-too-late", cause, span)
