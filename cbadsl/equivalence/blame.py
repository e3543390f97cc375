"""From a result that differs back to the line that makes it differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.equivalence.canonical import Numbering, same_numbers
from cbadsl.equivalence.declared import only_one, unequal, unequal_cell
from cbadsl.equivalence.quantities import EXACT, SEARCHED, Quantity, aligned
from cbadsl.equivalence.side import Side, beneath
from cbadsl.equivalence.trial import Trial
from cbadsl.equivalence.verdict import Places
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.language.spelling import spell
from cbadsl.spec.blocks.stock import DataBlock

Cause = tuple[list[Message], Places]


@dataclass(frozen=True, eq=False)
class _Suspect:
    """A value that has one name in both files. `statement` is None where the files agree on it."""

    name: str
    nodes: tuple[Node, Node]
    statement: Message | None
    year: float = 0

    @property
    def places(self) -> Places:
        return _place(self.nodes[0]), _place(self.nodes[1])


def _place(node: Node) -> Span | None:
    span = node.attrs.get("span")
    return span if span and not span.source.is_built_in else None


def cause_of(trial: Trial, quantity: Quantity, case: np.ndarray) -> Cause:
    """The first named value on the way to `quantity` that differs although it is not merely passed on."""
    if all(node.op == "constant" for node in quantity.nodes):
        return [], quantity.places
    suspects = _suspects(trial, case)
    agreed = {node for own in suspects if own.statement is None for node in own.nodes}
    reached = postorder(quantity.nodes, lambda node: () if node in agreed else beneath(node))
    names = {node.attrs.get("name") for node in reached}
    order = {node: at for at, node in enumerate(postorder(reached, _same_year))}
    differing = [own for own in suspects if own.statement and own.name in names and any(own.places)]
    differing.sort(key=lambda own: (own.year, order.get(own.nodes[0], -1)))
    leaves = trial.pairing.leaves | {node: own.name for own in suspects for node in own.nodes}
    bodies = {own: [through_forwards(node)[0] for node in own.nodes] for own in differing}
    numbers = Numbering(trial.sides).nodes(leaves, [node for pair in bodies.values() for node in pair])
    rewritten = [own for own in differing if numbers[bodies[own][0]] != numbers[bodies[own][1]]]
    written = [_written(side) for side in trial.sides]

    for own in rewritten:
        assert own.statement is not None
        if len({_text(lines, own.name, place) for lines, place in zip(written, own.places, strict=True)}) > 1:
            return [own.statement], own.places
        if places := _in_functions(bodies[own], set(leaves)):
            return [own.statement], places
    settled = {own.name for own in suspects if own.statement is None or own.name not in names}
    lone = _lone_terms(trial.sides) if quantity.name == "objective" else []
    for cause in (*_in_other_lines(trial.sides, written, settled - _unheld(trial.sides), quantity), *lone):
        return cause
    # A `let` that is used only through its fields is not itself on the way to the quantity.
    lets = set(trial.sides[0].model.context.spec.definitions) - {node.attrs["name"] for node in agreed}
    for name in sorted(
        (n for n in written[0] if n in lets and n in written[1]), key=lambda n: n not in names
    ):
        if spell(written[0][name]) != spell(written[1][name]):
            return [_written_differently(name)], (written[0][name].span, written[1][name].span)
    for own in (*rewritten, *differing):
        assert own.statement is not None
        return [own.statement], own.places
    return [], quantity.places


def _same_year(node: Node) -> tuple[Node, ...]:
    return node.args[1:] if node.op == "delay" else beneath(node)


def _named(side: Side) -> dict[str, Node]:
    """Those that can be computed by themselves."""
    found: dict[str, Node] = {}
    context = side.model.context
    originals = [side.model.context.user.entries, *(context.block(b).entries for b in context.spec.blocks)]
    known = [x.get() for entries in originals for x in entries.values() if getattr(x, "is_known", False)]
    inputs = {node for node in side.nodes if node.op in ("parameter", "given", "draw", "forward")}
    for node in (*(x for x in known if isinstance(x, Node)), *side.nodes):
        is_own = node.op == "name" and not (node.attrs.get("local") or node.attrs.get("copy"))
        if is_own and not node.unknowns and _place(node) and node.attrs["name"] not in found:
            leaves = (
                x for x in postorder([node]) if x.op in ("parameter", "given", "draw", "forward", "ahead")
            )
            if inputs.issuperset(leaves):
                found[node.attrs["name"]] = node
    return found


def _suspects(trial: Trial, case: np.ndarray) -> list[_Suspect]:
    first, second = map(_named, trial.sides)
    pairs = {name: aligned(first[name], second[name]) for name in first if name in second}
    found = [
        _Suspect(n, (first[n], second[n]), unequal(n, *(list(map(str, x[n].dims)) for x in (first, second))))
        for n, nodes in pairs.items()
        if nodes is None
    ]
    usable = {name: nodes for name, nodes in pairs.items() if nodes}
    run = trial.compiled([nodes[0] for nodes in usable.values()], [nodes[1] for nodes in usable.values()])
    terms = {term.value for term in trial.sides[0].model.terms.values()}
    # A second case tells the terms that differ by more than a constant.
    other = np.zeros_like(case) if case.any() else np.full_like(case, 0.1)
    for (name, nodes), a, b in zip(usable.items(), *run(np.stack([case, other], axis=1)), strict=True):
        own = first[name], second[name]
        bad = ~same_numbers(a[..., 0], b[..., 0], SEARCHED if "unknown" in own[0].varies_with else EXACT)
        if own[0] in terms:
            bad = ~same_numbers(a[0] + b[1], a[1] + b[0], EXACT)
        if not bad.any():
            found.append(_Suspect(name, own, None))
            continue
        statement = unequal_cell(name, nodes[0], trial.sides[0], bad, a[..., 0], b[..., 0])
        years = nodes[0].dim("year")
        year = years.labels[np.argwhere(bad)[0][0]] if years else np.inf
        found.append(_Suspect(name, own, statement, year if "forward" in own[0].varies_with else -np.inf))
    return found


def _written(side: Side) -> dict[str, s.Expr]:
    spec = side.model.context.spec
    return {address.removeprefix(f"{DataBlock.kind}."): formula for address, formula in spec.formulas()}


def _text(written: Mapping[str, s.Expr], name: str, place: Span | None) -> str:
    """Empty for a default."""
    if name in written:
        return spell(written[name])
    is_formula = place is not None and any(formula.span == place for formula in written.values())
    return "".join(place.text.split()) if place and (is_formula or name.endswith(".prior")) else ""


def _in_functions(bodies: Sequence[Node], leaves: set[Node]) -> Places | None:
    """The first line that differs in a function of the analyst's that both formulas call."""
    first, second = (
        {
            node.attrs["function"].name.name: node.attrs["function"]
            for node in postorder([body], lambda node: () if node in leaves else node.args)
            if "function" in node.attrs and not node.attrs["function"].span.source.is_built_in
        }
        for body in bodies
    )
    for name in (name for name in first if name in second):
        lines = [[*own[name].parameters, *own[name].body] for own in (first, second)]
        for a, b in zip(*lines, strict=False):
            if a.span.text.split() != b.span.text.split():
                return a.span, b.span
    return None


def _unheld(sides: Sequence[Side]) -> set[str]:
    """The keys, such as a lag, that shape the graph but are no node of it."""
    results = [node for side in sides for own in side.outline.walk() for node in own.quantities.values()]
    held = {node.attrs.get("name") for node in postorder(results, beneath)}
    blocks = [block for side in sides for block in side.model.context.spec.blocks]
    return {f"{b.origin.address}.{key}" for b in blocks for key in b.origin.assignments} - held


def _in_other_lines(
    sides: Sequence[Side], written: Sequence[Mapping[str, s.Expr]], settled: set[str], quantity: Quantity
) -> Iterator[Cause]:
    """Lines that are written differently, and that have no value of their own to compare."""
    blocks = [{block.origin.address: block for block in side.model.context.spec.blocks} for side in sides]
    shared = [block for address, block in blocks[0].items() if address in blocks[1]]
    is_advice = any(node.attrs.get("advice") for node in postorder(quantity.nodes, through_forwards))
    relevant = [b for b in shared if b.enters_fit or (is_advice and b.kind != "published")]
    relevant.sort(key=lambda block: not quantity.name.startswith(block.origin.address))
    for block in relevant:
        prefix, other = f"{block.origin.address}.", blocks[1][block.origin.address]
        if block.kind in ("stock", "likelihood", "report", "acknowledge"):
            continue
        for address in dict.fromkeys(a for own in written for a in own if a.startswith(prefix)):
            a, b = (own.get(address) for own in written)
            if address not in settled and (a and spell(a)) != (b and spell(b)):
                places = a.span if a else block.origin.span, b.span if b else other.origin.span
                yield [_written_differently(address)], places


def _written_differently(name: str) -> Message:
    return msg("`{name}` is written differently in the two files.", name=name)


def _lone_terms(sides: Sequence[Side]) -> list[Cause]:
    first, second = (side.model.terms for side in sides)
    a, b = ({f"{own.address}.prior": own.parameter.span for own in side.estimates} for side in sides)
    lone = [only_one(n, (t.span, b.get(n)), in_first=True) for n, t in first.items() if n not in second]
    lone += [only_one(n, (a.get(n), t.span), in_first=False) for n, t in second.items() if n not in first]
    return [(list(own.statements), own.places) for own in lone] if len(first) != len(second) else []
