"""Which fish count as spawners, and what each of them counts for."""

from __future__ import annotations

from functools import partial

from cbadsl.dimensions import SEX
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.key_checks import require_every_group
from cbadsl.graph.leaves import constant, in_unit, marked
from cbadsl.graph.node import Named, Node
from cbadsl.graph.units import MASS
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.adjusted_keys import adjust_key
from cbadsl.population.lengths import Lengths
from cbadsl.spec.blocks.population import GrowthBlock, MaturityBlock, SpawningBlock


def define_spawning(context: Context, lengths: Lengths | None) -> None:
    """Defines what the library's `ssb` needs beside the keys, and makes it count only the females of two sexes."""
    block = context.spec.one(SpawningBlock)
    _check_keys(context, block, has_lengths=lengths is not None)
    context.model.define("_of_a_spawner", partial(_of_a_spawner, context, block, lengths))
    if context.axes.groups and block.gives("numbers"):
        adjust_key(context, block, "numbers", partial(_in_every_group, context, block))
    sexes = context.axes.dims.get(SEX)
    if sexes is None:
        return
    if block.gives("female"):
        adjust_key(context, block, "female", partial(_by_sex, block))
    else:
        females = constant([1, 0], (sexes,), hint="female")
        context.block(block).entries["female"] = marked(females, Named("spawning.female"))


def _of_a_spawner(context: Context, block: SpawningBlock, lengths: Lengths | None) -> Node:
    if block.fecundity is None:
        return context.get("growth.spawning")
    fecundity = context.get("spawning.fecundity")
    # Spawning output stands wherever spawning biomass would, so each of its units is held as a tonne.
    return in_unit(lengths.of_spawners(fecundity) if lengths else fecundity, MASS)


def _in_every_group(context: Context, block: SpawningBlock, numbers: Node) -> Node:
    with located(block.span_of("numbers")):
        require_every_group(numbers, context.axes)
    return numbers


def _by_sex(block: SpawningBlock, female: Node) -> Node:
    """Refuses one share for both sexes, which would count the males."""
    if female.dim(SEX) is None:
        cause = msg("with two sexes, the females are the spawners, and `female` must run over sex")
        hint = msg("leave it out, or write `by sex [1, 1]` to count both")
        raise error("dimension-mismatch", cause, block.span_of("female"), hint)
    return female


def _check_keys(context: Context, spawning: SpawningBlock, *, has_lengths: bool) -> None:
    maturity = context.spec.one(MaturityBlock)
    growth = context.spec.one(GrowthBlock)
    if maturity.at_age and maturity.at_length:
        cause = msg("give `{name}` or `{other}`, not both", name="at_age", other="at_length")
        raise error("bad-argument", cause, maturity.span_of("at_length"))
    if spawning.gives("fecundity") != spawning.gives("unit"):
        name, other = ("fecundity", "unit") if spawning.fecundity else ("unit", "fecundity")
        raise error(
            "missing-key", msg("`{name}` needs `{other}`", name=name, other=other), spawning.span_of(name)
        )
    if has_lengths:
        return
    by_length = [(growth, name) for name in ("length", "cv", "sd", "weight")] + [(maturity, "at_length")]
    for block, name in by_length:
        if block.gives(name):
            cause = msg("`{name}` needs `{other}`", name=f"{block.kind}.{name}", other="stock.lengths")
            raise error("missing-key", cause, block.span_of(name))
