"""A `projection` block: the stock from the assessment's last year onward, at a trial F."""

from __future__ import annotations

from functools import cached_property, partial

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, common_unit
from cbadsl.graph.dimensions import Dim
from cbadsl.graph.leaves import constant, named, unknown
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.transfer import Regime, Replacement, Transfer
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.models.context import Context
from cbadsl.models.dynamics import Dynamics, fixed
from cbadsl.models.reference_points import regime_of
from cbadsl.spec.blocks.advice import ProjectionBlock
from cbadsl.spec.keys import Key


class Projection:
    def __init__(self, context: Context, dynamics: Dynamics, block: ProjectionBlock) -> None:
        self.context, self.dynamics, self.block = context, dynamics, block
        self.address, self.label = block.origin.address, block.origin.label
        self.trial_f = context.get("trial_f")
        self._values = context.block(block)
        self._last_year = context.axes.last_year
        self._futures: dict[int, Transfer] = {}

    @cached_property
    def years(self) -> Dim:
        """From the assessment's last year, which each replicate runs again from its own start."""
        written = self.context.years_of(self.block, "years", ahead=True)
        if written.labels[0] != self._last_year + 1:
            cause = msg(
                "the projection must begin in {year}, after the assessment's last year",
                year=self._last_year + 1,
            )
            raise error("bad-value", cause, self.block.span_of("years"))
        return written.only((self._last_year, *written.labels))

    @cached_property
    def regime(self) -> Regime:
        return regime_of(self.context, self.block)

    @cached_property
    def start(self) -> Node:
        start, state = self._values["start"], self.dynamics.state
        with located(self.block.span_of("start")):
            common_unit([state, start])
        return named("start", shaping.broadcast(start, shaping.others(state, "year")))

    @cached_property
    def _last_regime(self) -> Regime:
        return Regime(self.years.only([self._last_year]))

    @cached_property
    def last_f(self) -> Node:
        if "last_catch" not in self._values:
            return self._values["last_f"]
        if "last_f" not in self.block.origin.defaulted:
            cause = msg("give `{name}` or `{other}`, not both", name="last_f", other="last_catch")
            raise error("bad-argument", cause, self.block.span_of("last_f"))
        f, dynamics = unknown(), self.dynamics
        replaced = dynamics.fishing(f, self._last_regime) | {dynamics.state: self.start}
        taken = dynamics.transfer(self._last_regime, fixed(replaced))(self.context.get("yield"))
        return named("last_f", shaping.root(f, taken, self._values["last_catch"], constant(0.0), self.max_f))

    @property
    def max_f(self) -> Node:
        return self.context.get("reference_points.max_f")

    @cached_property
    def feasible(self) -> Node:
        """Whether a replicate's start is a stock at all, and one that can yield the last catch."""
        start = self.start
        for dim in start.dims:
            start = shaping.reduce("lowest", start, dim)
        possible = apply(">=", start, 0)
        return (
            apply("and", possible, apply("<", self.last_f, self.max_f))
            if "last_catch" in self._values
            else possible
        )

    @cached_property
    def options(self) -> dict[str, Node]:
        """The further values of F, under the text that gives each."""
        written = self.block.options
        found = {}
        for item in written.items if isinstance(written, s.ListOf) else [written] if written else []:
            with located(item.span):
                node = self.context.evaluator.node(item, self.context.user)
                found[item.span.text] = self.context.checked(
                    node, Key(msg("An F."), within=(0, None)), "options"
                )
        return found

    def future(self, end: int | None = None) -> Transfer:
        """Carries any yearly quantity into the projection, up to the year `end`."""
        end = end or self.years.labels[-1]
        if end not in self._futures:
            years = self.years.only(range(self._last_year, end + 1))
            self._futures[end] = self.dynamics.simulate(self.regime, years, self.start, self._replaced())
        return self._futures[end]

    def _replaced(self) -> dict[Node, Replacement]:
        dynamics = self.dynamics
        last = dynamics.fishing(self.last_f, self._last_regime)
        trial = dynamics.fishing(self.trial_f, self.regime)

        def effort(node: Node, future: Transfer) -> Node:
            return future.from_year(self._last_year + 1, last[node], trial[node])

        replaced: dict[Node, Replacement] = {node: partial(effort, node) for node in dynamics.efforts}
        if dynamics.recruited is not None:
            if "recruits" not in self._values:
                cause = msg("`{block}` lacks the key `{name}`", block=self.address, name="recruits")
                raise error(
                    "missing-key",
                    cause,
                    self.block.origin.span,
                    self.block.declared_keys()["recruits"].description,
                )
            replaced[dynamics.recruited] = lambda future: future(self._values["recruits"])
        return replaced

    def series(self, node: Node, end: int | None = None) -> Node:
        future = self.future(end)
        assert future.years is not None
        return shaping.broadcast(future(node), [future.years])

    def resolve(self, node: Node) -> Node:
        """A formula such as `ssb[2025] < limit.ssb`, with its future years taken from this projection."""
        ahead = [part for part in postorder([node]) if part.op == "ahead"]
        end = max((part.dims[0].labels[-1] for part in ahead), default=self._last_year + 1)
        for part in ahead:
            if part.dims[0].labels[-1] > self.years.labels[-1]:
                cause = msg("the projection ends in {year}", year=self.years.labels[-1])
                raise error("unknown-label", cause, part.attrs["span"])
        return substitute(node, {p: shaping.narrow(self.series(p.args[0], end), p.dims[0]) for p in ahead})

    @cached_property
    def outputs(self) -> dict[str, Node]:
        names = {
            "ssb": "reference_points.measure",
            "biomass": "summary.biomass",
            "catch": "yield",
            "f": "summary.f",
        }
        return {key: self.series(self.context.get(name)) for key, name in names.items()}
