"""Warns of lines of an `assume { … }` that are not obeyed in full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import takewhile

from cbadsl.checks.model.dated_changes import late_changes_in_assumption
from cbadsl.checks.model.future_blocks import FutureBlock
from cbadsl.dimensions import Role
from cbadsl.graph.node import Named, Node, postorder
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions, names_beneath
from cbadsl.population.future.yearly import is_true_or_false, yearly_parts


def assumptions_not_projected(model: Model, blocks: Sequence[FutureBlock]) -> Iterator[Problem]:
    """Warns of what the reference points assume and a projection does not.

    An F that is found under one selectivity or weight means something else under another.
    """
    points = next((block for block in blocks if not block.is_projection), None)
    if points is None or model.dynamics is None:
        return
    projections = [block for block in blocks if block.is_projection]
    in_annual_step = {*model.dynamics.inputs, *model.dynamics.efforts}
    for written, target in points.assumptions():
        for projection in projections:
            is_read = target in in_annual_step or target in projection.reached
            if is_read and target not in projection.conditions.assumed:
                cause = msg(
                    "the reference points assume another `{name}`, but `{block}` does not",
                    name=written.target.span.text,
                    block=projection.block.origin.address,
                )
                hint = msg("if it holds in the future, repeat it in the projection's `assume`")
                yield Problem("assumption-not-projected", cause, written.target.span, hint)


def assumption_warnings(model: Model, blocks: Sequence[FutureBlock]) -> Iterator[Problem]:
    """Warns of each assumption that has no effect, or only a part of the effect that it seems to have."""
    if model.dynamics is None:
        return
    for block in blocks:
        for written, target in block.assumptions():
            if target not in block.reached:
                yield _idle(block, written)
                continue
            yield from _in_some_averaged_years(block, written, target)
            yield from _mean_of_a_table(block.conditions, written, target)
            yield from _bypassed_by_a_let(model.dynamics, block, written, target)
            yield from _not_followed_by_a_fleet(model.dynamics, block.conditions, written, target)
            yield from late_changes_in_assumption(block, written, target)


def _idle(block: FutureBlock, written: s.Assignment) -> Problem:
    span = written.target.span
    cause = msg("nothing in `{block}` depends on `{name}`", block=block.block.kind, name=span.text)
    return Problem("idle-assumption", cause, span)


def _in_some_averaged_years(block: FutureBlock, written: s.Assignment, target: Node) -> Iterator[Problem]:
    """Warns if the assumed value is only one of the time blocks of an input that is averaged."""
    span = written.target.span
    for extrapolation in block.extrapolations:
        averaged = extrapolation.partly_assumed.get(target)
        if averaged is None:
            continue
        cause = msg(
            "`{name}` holds in only some of the years over which `{input}` is averaged, "
            "so the assumption counts only in part",
            name=span.text,
            input=averaged.node.name or span.text,
        )
        hint = msg("assume the whole input, or name other years in `average_over`")
        yield Problem("assumption-averaged", cause, span, hint)
        return


def _mean_of_a_table(conditions: Conditions, written: s.Assignment, target: Node) -> Iterator[Problem]:
    """Warns if the assumed value reads yearly data that the model itself does not, which are then averaged."""
    value = conditions.assumed[target]
    equations = conditions.equations
    in_model = set(postorder([*equations.formulas, *equations.curves, *equations.efforts], yearly_parts))

    def parts_outside_model(node: Node) -> list[Node]:
        return [] if node in in_model else yearly_parts(node)

    def is_averaged(node: Node) -> bool:
        if node in in_model or conditions.follows_stock(node) or is_true_or_false(node):
            return False
        found = conditions.input(node, value)
        return found is not None and found.origin == "averaged" and len(found.years) > 1

    if any(is_averaged(part) for part in postorder([value], parts_outside_model)):
        cause = msg(
            "the value assumed for `{name}` differs among the fitted years, so its mean is taken",
            name=written.target.span.text,
        )
        hint = msg("choose a year with `[…]`, or write the mean out with `mean(…, over = year)`")
        yield Problem("assumption-averaged", cause, written.value.span, hint)


def _bypassed_by_a_let(
    dynamics: Dynamics, block: FutureBlock, written: s.Assignment, target: Node
) -> Iterator[Problem]:
    """Warns if the assumed key was set to a `let` which the model's formulas or another key also read directly."""
    lets = [*_lets_of_formulas(block.conditions, target), *_lets_of_other_keys(dynamics, block, target)]
    if lets:
        cause = msg(
            "`{name}` is assumed, but another formula reads `{other}`, which keeps its value",
            name=written.target.span.text,
            other=lets[0].name,
        )
        hint = msg("to change both, assume `{other}` instead", other=lets[0].name)
        yield Problem("assumption-bypassed", cause, written.target.span, hint)


def _lets_of_formulas(conditions: Conditions, target: Node) -> list[Node]:
    """The `let`s that an assumed input is set to, and that the model's formulas also read."""
    if target not in conditions.equations.inputs:
        return []
    read_directly = _read_directly(conditions, conditions.equations.formulas)
    return [name for name in names_beneath(target) if _is_a_let(name) and name in read_directly]


def _lets_of_other_keys(dynamics: Dynamics, block: FutureBlock, target: Node) -> list[Node]:
    """The `let`s that an assumed key of the biology is set to, and that keys which should follow it also read.

    Those are the fleets' keys, and any whose default is the assumed key. An assumption about one fleet is
    meant for that fleet alone, whatever it shares with others.
    """
    conditions = block.conditions
    of_fleets = dynamics.fleet_inputs
    if target not in conditions.declared_inputs or target in of_fleets or _is_a_let(target):
        return []
    formulas: list[Node] = []
    for other in conditions.equations.inputs:
        should_follow = other in of_fleets or _defaults_to(other, target)
        if should_follow and other in block.reached and other not in conditions.assumed:
            formulas += other.args
    read_directly = _read_directly(conditions, formulas)
    # A `let` that lies beneath a further key is that key's, and the assumption does not speak of it.
    own_lets = takewhile(_is_a_let, names_beneath(target))
    return [let for let in own_lets if let in read_directly]


def _defaults_to(node: Node, other: Node) -> bool:
    """Whether it is a key that takes the value of `other` when the file leaves it out."""
    key = node.operation.key if isinstance(node.operation, Named) else None
    return key is not None and key.default == other.name


def _is_a_let(node: Node) -> bool:
    """Whether it is a name that is neither a block's key nor a name inside a function."""
    operation = node.operation
    return isinstance(operation, Named) and operation.key is None and not operation.is_local


def _read_directly(conditions: Conditions, formulas: Sequence[Node]) -> set[Node]:
    """What some formulas read, other than through a value that has a future of its own."""
    equations = conditions.equations
    with_own_future = {*equations.inputs, *equations.efforts, *equations.curves, *conditions.assumed}

    def parts(node: Node) -> tuple[Node, ...]:
        if node in with_own_future or node.is_settled or _is_of_fitted_years(node):
            return ()
        return node.args

    return set(postorder(formulas, parts)) - with_own_future


def _not_followed_by_a_fleet(
    dynamics: Dynamics, conditions: Conditions, written: s.Assignment, target: Node
) -> Iterator[Problem]:
    """Warns if another fleet's `f` or `fixed_f` is written in terms of an assumed F."""
    equations = conditions.equations
    if target not in equations.efforts:
        return

    def parts(node: Node) -> tuple[Node, ...]:
        return () if node in equations.efforts or _is_of_fitted_years(node) else node.args

    of_same_fleet = (target, dynamics.fixed_efforts.get(target))
    for other in (*equations.efforts, *equations.fixed_fs):
        if other in of_same_fleet:
            continue
        formula = conditions.assumed.get(other, other.args[0])
        if target in postorder([formula], parts):
            cause = msg(
                "`{name}` is assumed, but `{other}` is a formula of its mean F, and does not follow the assumption",
                name=written.target.span.text,
                other=str(other.name).removeprefix("fleet."),
            )
            hint = msg("to move both, set each to a `let`, and assume that")
            yield Problem("assumption-bypassed", cause, written.target.span, hint)
            return


def _is_of_fitted_years(node: Node) -> bool:
    """Whether it is one figure drawn from yearly values, such as `f[2020]`. No assumption changes those."""
    return node.dim(Role.YEAR) is None and any(arg.dim(Role.YEAR) for arg in node.args)
