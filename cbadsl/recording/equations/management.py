"""The equations of reference points, control rules and projections, from the graph that computes them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from cbadsl.dimensions import Role
from cbadsl.graph.node import (
    Ahead,
    Call,
    Draw,
    Forward,
    Given,
    Identity,
    Named,
    Node,
    ProjectedMeanOf,
    Root,
    StandardErrorOf,
    postorder,
    unwrapped,
)
from cbadsl.language.messages import Message, msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.rule_settings import FORMULAS
from cbadsl.population.equilibria import AtEquilibrium
from cbadsl.population.future.extrapolation import Extrapolation
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.brief import Brief
from cbadsl.recording.equations.equations import Entry, Equations
from cbadsl.recording.equations.indices import At, subscripts_of
from cbadsl.recording.equations.notation import Precedence, Term
from cbadsl.recording.equations.symbols import Symbol
from cbadsl.results.mathematics import Formula

# The keys of a projection that the full listing gives, beside its recruits.
_PROJECTION_KEYS = ("start", "last_f", "last_catch", "interim_catch", "interim_f")
_OF_THE_CURVE = ("spawners", "recruitment.curve")
_STATISTICS = ("sd", "geometric_mean")


def _is_a_statistic(node: Node) -> bool:
    """Whether it is the library's standard deviation, or geometric mean, of one series."""
    call = node.operation
    assert isinstance(call, Call)
    if call.function.name.name not in _STATISTICS or not call.function.span.source.is_built_in:
        return False
    return len(call.locals.node(call.function.parameters[0].name.name).dims) == 1


class Management(Brief):
    """The brief equations, and those that lead on to the advice. Each `write_…` adds to `entries`."""

    def __init__(self, full: Equations, main: Collection[Node]) -> None:
        super().__init__(full, main)
        equilibria = full.model.equilibria
        self._at_equilibrium = dict(equilibria.asked) if equilibria else {}
        # The symbols that suit the quantities of the advice better than their addresses do.
        self._preferred: dict[Node, Symbol] = {}
        self._draws: dict[object, Symbol] = {}
        # What an entry is, where no key of a block says so.
        self.meanings: dict[Node, Message] = {}
        self._name_points()

    # Terms.

    def term(self, node: Node, at: At) -> Term:
        if node in self._at_equilibrium:
            return self._equilibrium(self._at_equilibrium[node], at)
        return super().term(node, at)

    def has_symbol(self, node: Node) -> bool:
        return node in self._preferred or super().has_symbol(node)

    def new_symbol(self, node: Node, address: str, owner: str | None = None, mark: str = "") -> Symbol:
        if node in self._preferred:
            return self.free_symbols.like(self._preferred[node])
        return super().new_symbol(node, address, owner, mark)

    def spelled(self, node: Node, at: At) -> Term:
        match node.operation:
            case Ahead():
                # A projected year lies outside every table, so only a symbol can carry it.
                (series,) = node.args
                return self.symbol(self._named_core(series)).at(subscripts_of(series.dims, at))
            case Call(function=function, locals=arguments) if _is_a_statistic(node):
                # Written out, these would bury the equation that uses them.
                values = arguments.node(function.parameters[0].name.name)
                (dim,) = values.dims
                index = self.letters.index_of_sum(dim, at)
                under = index.range_of_sum(self.whole.get(dim.name))
                return notation.big(function.name.name, under, self.term(values, {**at, dim.name: index}))
            case Draw() as draw:
                return self._drawn(node, draw).at(subscripts_of(node.dims, at))
            case Given(request=StandardErrorOf(of=quantity)):
                inside = self.term(quantity, {**self.letters.everywhere(quantity.dims), **at})
                return notation.applied("se", [inside.tree])
            case Given(request=ProjectedMeanOf(of=quantity, is_probability=is_probability)):
                return notation.applied("P" if is_probability else "E", [self.term(quantity, at).tree])
            case Given(key="trial f" | "trial grid"):
                return notation.name("F")
        return super().spelled(node, at)

    def _named_core(self, node: Node) -> Node:
        """The first node that stands as a symbol beneath names and calls; failing that, the node itself."""
        core = node
        while not self.has_symbol(core) and isinstance(core.operation, Identity):
            core = core.args[0]
        return core if self.has_symbol(core) and core.dims == node.dims else node

    def _equilibrium(self, asked: AtEquilibrium, at: At) -> Term:
        """`SSB^eq(F)`, or `SSB^pr(F)` for one recruit."""
        quantity = asked.quantity
        symbol = self.symbol(self._named_core(quantity))
        tag = f"{symbol.tag} {'pr' if asked.is_per_recruit else 'eq'}".strip()
        dims = [dim for dim in quantity.dims if dim.name != Role.YEAR]
        function = replace(symbol, tag=tag).at(subscripts_of(dims, at))
        f = notation.fenced("(", ")", self.term(asked.f, at).tree)
        return Term(notation.row(function.tree, f), Precedence.POWER)

    def _drawn(self, node: Node, draw: Draw) -> Symbol:
        """The symbol of a random number. Its first use adds its distribution."""
        if draw.stream not in self._draws:
            symbol = self._draws[draw.stream] = self.free_symbols.like(Symbol("xi"))
            left = symbol.at(subscripts_of(node.dims, self.letters.everywhere(node.dims)))
            distribution = notation.applied(
                draw.distribution, [notation.number(0).tree, notation.number(1).tree]
            )
            self.add_line(notation.row(left.tree, notation.sign("∼"), distribution.tree))
        return self._draws[draw.stream]

    def solution(self, root: Node, at: At) -> Formula:
        """The search for a peak states its curve, and not the slopes by which the peak is found."""
        assert isinstance(root.operation, Root)
        curve = root.operation.peak_of
        if curve is None:
            return super().solution(root, at)
        *_, lower, upper = root.args
        bounds = notation.fenced(
            "[", "]", notation.listed([self.term(end, at).tree for end in (lower, upper)])
        )
        return notation.row(
            self.term(root, at).tree,
            notation.sign("∈"),
            bounds,
            notation.words(msg("is at the first peak of")),
            self.term(curve, at).tree,
        )

    # Entries.

    def _name_points(self) -> None:
        if not self.model.reference_points:
            return
        measure = self._named_core(self.model.get("reference_points.measure"))
        biomass = self.full.symbols.get(measure, Symbol("B")).base
        for name, point in self.model.reference_points.items():
            letters = {"f": "F", "ssb": biomass, "yield": "Y"}
            for key, node in point.values.items():
                if key in letters:
                    self._preferred[node] = Symbol(letters[key], name)

    def _write(self, node: Node, preferred: Symbol | None = None) -> None:
        if preferred and node not in self.symbols:
            self._preferred[node] = preferred
        self.symbol(node)

    def write_reference_points(self) -> None:
        """An entry for each point, with its F and its biomass."""
        for name, point in self.model.reference_points.items():
            nodes = [point.values[key] for key in ("f", "ssb") if key in point.values]
            for node in nodes:
                self._write(node)
            written = [entry for entry in self.entries if entry.node in nodes]
            for entry in written[1:]:
                written[0].lines += entry.lines
                self.entries.remove(entry)
            for entry in written[:1]:
                entry.address = f"reference_points.{name}"

    def write_rule(self, rule: ControlRule) -> None:
        """The rule's F or catch, and its limits on risk."""
        for node, letter in ((rule.f, "F"), (rule.catch, "Y")):
            if node is not None:
                self._write(node, Symbol(letter, rule.name))
        for risk in rule.risks:
            with self.writing(Entry(rule.block.origin.address, risk.event, is_copy=False)) as entry:
                probability = notation.applied("P", [self.term(risk.event, {}).tree])
                entry.lines.insert(
                    0, notation.compared(probability, "<=", notation.number(100 * risk.allowed, "%")).tree
                )
            self.meanings[risk.event] = msg(
                "A limit on risk, counted among the replicates of the projection."
            )

    def write_rule_settings(self, rule: ControlRule) -> None:
        """The rule's buffers, its limits on change and its cap."""
        for key in FORMULAS:
            node = getattr(rule, key)
            if node is not None:
                self._write(node, Symbol(key, rule.name))

    def write_recruits(self, projection: Projection) -> None:
        if projection.recruits is None:
            return
        # The curve that a formula names differs from the fitted one only in years before the first spawners.
        by_name = {node.name: symbol for node, symbol in self.full.symbols.items()}
        for part in postorder(
            [projection.recruits], lambda node: () if node in self.full.symbols else node.args
        ):
            is_copy = isinstance(part.operation, Named) and part.operation.is_copy
            if (
                part.name in _OF_THE_CURVE
                and part.name in by_name
                and part not in self.full.symbols
                and not is_copy
            ):
                self.symbols[part] = by_name[part.name]
        self._write(projection.recruits, Symbol("R", projection.label or "proj"))

    def write_projection(self, projection: Projection) -> None:
        """What a projection starts from, the fishing that it assumes, and its other assumptions."""
        values = self.model.formulas.block(projection.block)
        tag = projection.label or "proj"
        for key in _PROJECTION_KEYS:
            if key in values and key not in projection.block.origin.defaulted:
                self._write(values.node(key), Symbol(key, tag))
        for target, assumed in projection.conditions.written_assumptions.items():
            self._write_assumption(f"{projection.address}.assume", target, assumed, tag)

    def _write_assumption(self, address: str, target: Node, assumed: Node, tag: str) -> None:
        symbol = self.full.symbols.get(target) or Symbol(target.name or "u")
        with self.writing(Entry(address, assumed, is_copy=False)) as entry:
            at = self.letters.everywhere(assumed.dims)
            left = replace(symbol, tag=f"{symbol.tag} {tag}".strip()).at(subscripts_of(assumed.dims, at))
            entry.lines.insert(0, notation.equation(left, self.term(assumed, at)))

    def write_equilibrium(self) -> None:
        """The stock in equilibrium at the F of the first point that has one: for one recruit, where there are any."""
        points = [point for point in self.model.reference_points.values() if "f" in point.values]
        if not points:
            return
        # How several fleets share F is among the future conditions.
        efforts = self.model.dynamics.efforts if self.model.dynamics else ()
        given = efforts if len(efforts) > 1 else ()
        values = points[0].values
        results = [values.get(f"{key}_per_recruit") or values[key] for key in ("ssb", "yield")]
        for node in postorder(results, self._down_to_equilibria):
            asked = self._at_equilibrium.get(node)
            if asked:
                self._write_carried(
                    asked.equations, "pr" if asked.is_per_recruit else "eq", asked.quantity, given
                )

    def _down_to_equilibria(self, node: Node) -> tuple[Node, ...]:
        return () if node in self._at_equilibrium else node.args

    def write_projected_stock(self, projection: Projection) -> None:
        """The stock of a replicate, year by year, and its yield."""
        future = projection.trajectory().future
        dynamics = projection.dynamics
        recruited = future.carried.get(dynamics.recruited) if dynamics.recruited else None
        if recruited and projection.recruits in self.symbols:
            self.symbols[recruited] = self.symbols[projection.recruits]
        # Each fleet's F follows from the catch option.
        given = dynamics.efforts
        for quantity in (dynamics.state, self.model.get("yield")):
            self._write_carried(future, projection.label or "proj", quantity, given)

    def _write_carried(
        self, equations: Extrapolation, tag: str, quantity: Node, given: Collection[Node]
    ) -> None:
        """A quantity under other conditions. Each symbol is that of the fitted years, with a tag.

        An input stands for its future value, which the report has in a table, and so gets no equation.
        """
        inputs: dict[Node, Symbol] = {}
        for fitted, carried in equations.carried.items():
            original = self._in_full_listing(fitted)
            if original is None or carried is fitted or carried in self.symbols or carried in self._preferred:
                continue
            symbol = self.full.symbols[original]
            tagged = replace(symbol, tag=f"{symbol.tag} {tag}".strip())
            if fitted in given or not equations.follows_stock(fitted):
                value = unwrapped(carried)
                if value not in inputs:
                    inputs[value] = self.free_symbols.like(tagged)
                self.symbols[carried] = inputs[value]
            elif fitted is self._state:
                # The projected state is a name of its own, beneath a change of unit.
                is_forward = isinstance(unwrapped(carried).operation, Forward)
                self._preferred[unwrapped(carried) if is_forward else carried] = tagged
            elif original is fitted and not self.is_written_out(fitted):
                self._preferred[carried] = tagged
        self.symbol(self._named_core(equations(self._named_core(quantity))))

    def _in_full_listing(self, node: Node) -> Node | None:
        """The named quantity of the full listing that a node is, or that it only renames."""
        while node not in self.full.symbols and isinstance(node.operation, Identity):
            node = node.args[0]
        return node if node in self.full.symbols and node.name else None

    @property
    def _state(self) -> Node | None:
        return self.model.dynamics.state if self.model.dynamics else None
