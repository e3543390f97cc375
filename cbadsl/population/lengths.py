"""The lengths of the fish of each age, and the biology at age that follows from biology at length."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

from cbadsl.dimensions import LENGTH_NAME, Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Labels, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.population import GrowthBlock, MaturityBlock
from cbadsl.spec.keys import Block
from cbadsl.spec.meanings import Meaning

# Keeps the mean weight of the fish that are selected, or mature, from being 0 / 0 at an age that has none.
_LEAST_SHARE = 1e-100


class Lengths:
    """A stock's age-length keys. Each time of year that a formula asks for has one."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.dim = context.axes.dims[LENGTH_NAME]
        self._growth = context.spec.one(GrowthBlock)
        self._keys: dict[Hashable, Node] = {}
        self._means: dict[tuple[Node, Node], Node] = {}
        # The parts of the growth formulas that have been read at a later age.
        self._read_later: set[Node] = set()
        _check_growth_keys(self._growth)
        context.evaluator.supplies.lengths = self
        self._define_biology_at_age()

    @property
    def mid_step(self) -> Node:
        """When the fleets' fish are measured: the middle of the year, or of each season."""
        return self._context.get("mid_season" if self._context.axes.steps else "0.5")

    def key(self, at: Node) -> Node:
        """The share of each age in each length bin, when the share `at` of the year has passed."""
        is_known = at.is_constant and not self._context.evaluator.assumed_names
        time = (at.dims, start_value(at).tobytes()) if is_known else at
        if time not in self._keys:
            get = self._context.get
            mean = get("growth.length")
            sd = get("growth.sd") if self._growth.sd else named("sd_of_length", mean * get("growth.cv"))
            if not is_known or start_value(at).any():
                mean, sd = self._later([mean, sd], at)
            self._keys[time] = named("age_length_key", get("normal_lengths(mean, sd)", mean=mean, sd=sd))
        return self._keys[time]

    def mean_at_age(self, by_length: Node, at: Node) -> Node:
        """The mean over the lengths of the fish of each age."""
        own = by_length.dim(self.dim.name)
        if own is None:
            return by_length
        if own != self.dim:
            raise shaping.lacks_labels(own, own.lacks(self.dim.labels))
        key = self.key(at)
        if (by_length, key) not in self._means:
            self._means[by_length, key] = shaping.total(key * by_length, self.dim)
        return self._means[by_length, key]

    def mean_among(self, value: Node, chance: Node, at: Node) -> Node:
        """The mean of a value at each age, among the fish that a `chance` by length picks out."""
        if not (value.dim(self.dim.name) and chance.dim(self.dim.name)):
            return self.mean_at_age(value, at)
        picked = apply(Operator.MAX, self.mean_at_age(chance, at), _LEAST_SHARE)
        return self.mean_at_age(chance * value, at) / picked

    def _later(self, formulas: list[Node], at: Node) -> list[Node]:
        """Formulas of `age`, read at `age + at`. A test such as `age == 0` still means the whole age."""

        def parts(node: Node) -> tuple[Node, ...]:
            is_whole_age = node.operator in (Operator.EQUAL, Operator.NOT_EQUAL)
            return () if is_whole_age or not node.dim(Role.AGE) else node.args

        later: dict[Node, Node] = {}
        for node in postorder(formulas, parts):
            if isinstance(node.operation, Labels) and node.dim(Role.AGE):
                later[node] = node + at
            else:
                later[node] = rebuild(node, [later[arg] for arg in node.args]) if parts(node) else node
        self._read_later.update(node for node in later if later[node] is not node)
        return [later[formula] for formula in formulas]

    @property
    def inputs(self) -> list[Node]:
        """The mean and the spread of length at age, at each time of year that the model has read."""
        self.key(self.mid_step)
        self.key(self._context.get("spawning.time"))
        found = []
        for key in self._keys.values():
            assert key.fields is not None
            found += [key.fields.node("mean"), key.fields.node("sd")]
        return found

    def check_assumed(self, target: Node) -> None:
        """Refuses an assumption that would reach only some of what follows from the lengths."""
        if target in self._read_later:
            cause = msg(
                "`{name}` is read at several times of year, so it cannot be assumed", name=target.name
            )
            raise error(
                "bad-address", cause, target.span, msg("name its parameters with `let`, and assume those")
            )
        if target.meaning is Meaning.FROM_LENGTHS:
            cause = msg("`{name}` follows from values at length, so it cannot be assumed", name=target.name)
            raise error("bad-address", cause, None, msg("assume `growth.weight` or `maturity.at_length`"))

    # Biology at age.

    def _define_biology_at_age(self) -> None:
        get = self._context.get
        maturity = self._context.spec.one(MaturityBlock)
        if maturity.at_length:
            self.derive(maturity, "at_age", partial(get, "mean_at_age(maturity.at_length, spawning.time)"))
        if self._growth.weight:
            self.derive(self._growth, "stock", partial(get, "mean_at_age(growth.weight)"))
            self.derive(self._growth, "spawning", lambda: self.of_spawners(get("growth.weight")))
            self.derive(self._growth, "catch", lambda: self.mean_at_age(get("growth.weight"), self.mid_step))

    def of_spawners(self, value: Node) -> Node:
        """The mean of a value among the mature fish of each age, at spawning."""
        mature = self._context.model.block("maturity").node_or_none("at_length") or constant(1.0)
        return self.mean_among(value, mature, self._context.get("spawning.time"))

    def derive(self, block: Block, name: str, compute: Callable[[], Node]) -> None:
        """Works out a key at age from values at length, unless the file gives it."""
        if not block.gives(name):
            scope = self._context.block(block)
            self._context.define(
                name, compute, scope, f"{block.origin.address}.", meaning=Meaning.FROM_LENGTHS
            )


def _check_growth_keys(growth: GrowthBlock) -> None:
    for name in ("length", "sd" if growth.sd else "cv"):
        if not growth.gives(name):
            cause = msg("`{block}` lacks the key `{name}`", block=growth.kind, name=name)
            raise error("missing-key", cause, growth.origin.span, growth.declared_keys()[name].description)
    if growth.sd and growth.cv:
        cause = msg("give `{name}` or `{other}`, not both", name="cv", other="sd")
        raise error("bad-argument", cause, growth.span_of("sd"))
