"""Everything in a model that can change a number, in sections whose order and labels do not matter."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import Interval
from cbadsl.elaboration.functions import Closure
from cbadsl.families.catch_msy.equations import CatchMsy
from cbadsl.families.yield_curves.case import Case, fields_of
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.population.details import nodes_in
from cbadsl.population.likelihood import Term
from cbadsl.population.reweighting import methods_of
from cbadsl.spec.blocks.analyses import ANALYSES, AnalysesBlock
from cbadsl.spec.keys import Block

# These keys act only through the graph, where another file may reach the same end without them.
_IN_THE_GRAPH = {
    "stock.seasons",
    "recruitment.bias_correction",
    "catch_msy.resilience",
    "control_rule.projection",
}
_ONLY_SHOWN = {"report", "acknowledge", "published"}
_RESAMPLED = ("expected", "residual", "shown", "fitted", "size", "df", "concentration")


@dataclass(eq=False)
class Section:
    """A part of a model, such as one reference point. Two are the same if all that they hold is.

    `quantities` are compared case by case. `workings` must also match for two graphs to be identical,
    but models that give the same results may differ in them. Sections that are `divisible`, like
    fleets, may be split or merged without changing the model.
    """

    kind: str
    label: str | None = None
    span: Span | None = None
    quantities: dict[str, Node] = field(default_factory=dict)
    settings: dict[str, Hashable] = field(default_factory=dict)
    workings: dict[str, Node] = field(default_factory=dict)
    parts: list[Section] = field(default_factory=list)
    spans: dict[str, Span] = field(default_factory=dict)
    divisible: bool = False
    # Whether its numbers come from a search, and so are less exact.
    searched: bool = False

    def name(self, key: str = "") -> str:
        return ".".join(filter(None, (self.kind, self.label, key)))

    def place(self, key: str) -> Span | None:
        return self.spans.get(key, self.span)

    def walk(self) -> Iterator[Section]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def nodes(self) -> list[Node]:
        return [node for own in self.walk() for node in (*own.quantities.values(), *own.workings.values())]


def section_of(block: Block, *, searched: bool = False) -> Section:
    """With every key that is read as it is written, so that a key added later is compared too."""
    section = Section(block.kind, block.origin.label, block.origin.span, searched=searched)
    is_analysis = block.kind in ANALYSES or isinstance(block, AnalysesBlock)
    values = {info.alias or name: getattr(block, name) for name, info in type(block).model_fields.items()}
    for key, rules in block.declared_keys().items():
        value, section.spans[key] = values[key], block.span_of(key)
        counts = (rules.affects_numbers or is_analysis) and f"{block.kind}.{key}" not in _IN_THE_GRAPH
        if counts and value is not None and not isinstance(value, s.Expr):
            section.settings[key] = tuple(sorted(value)) if isinstance(value, tuple) else value
    return section


def assessment_outline(model: Model) -> Section:
    """All but the advice."""
    spec, population = model.context.spec, model.population
    whole = Section("", span=spec.stock.origin.span)
    if model.dynamics:
        whole.quantities["numbers" if model.dynamics.by_age else "biomass"] = model.dynamics.state
        whole.quantities |= {f"{key}_at_age": node for key, node in model.dynamics.by_age.items()}
        whole.parts += [
            Section("fleet", name, block.origin.span, {"yield": fleet["yield"]}, divisible=True)
            for name, fleet in model.dynamics.named_fleets.items()
            for block in spec.blocks
            if block.origin.address == f"fleet.{name}"
        ]
    whole.quantities |= population.series
    whole.quantities["objective"] = reduce(
        Node.__add__, [term.value for term in model.terms.values()], constant(0.0)
    )
    whole.parts += [
        Section("details", workings={"": node}, divisible=True) for node in nodes_in(population.details)
    ]
    whole.parts += [_term(model, term) for term in model.terms.values()]
    for kind, schema in spec.schemas.items():
        if kind not in _ONLY_SHOWN and schema.labelled in ("never", "text"):
            with suppress(InputError):  # The file lacks the block, and it has no defaults.
                own = section_of(spec.one(schema))
                own.label = None
                whole.parts.append(own)
    if isinstance(population.private, CatchMsy):
        whole.parts.append(_catch_msy(population.private))
    elif isinstance(population.private, list):
        whole.parts += [_case(case) for case in population.private]
    if "production" in spec.schemas:
        fields = model.context.get("production.curve").fields
        shown = {key: fields[key] for key in ("r", "k", "p", "msy", "b_msy", "f_msy") if key in fields}  # type: ignore[index, operator]
        whole.workings |= {key: node for key, node in shown.items() if isinstance(node, Node)}
    return whole


def _term(model: Model, term: Term) -> Section:
    """Resampling reads more of a distribution than its value."""
    section = Section("likelihood", None, term.span, workings={"cells": term.cells}, divisible=True)
    if method := methods_of(model.context).get(term.name):
        section.kind, section.divisible, section.settings["method"] = "reweighting", False, method
        section.quantities["observed"] = term.observed or term.value
        section.span = next(
            b.origin.entries[term.name].value.span
            for b in model.context.spec.blocks
            if b.kind == "reweighting"
        )
    if term.observed is None:
        return section
    section.workings["observed"] = term.observed
    for key in _RESAMPLED:
        with suppress(InputError):  # An argument that was not given.
            if isinstance(node := term.fields.get(key), Node):
                section.workings[key] = node
    with suppress(InputError):
        if isinstance(inverse := term.fields.get("from_residual"), Closure):
            evaluator, residual = model.context.evaluator, given("residual", term.observed.dims)
            section.workings["from_residual"] = evaluator.as_node(evaluator.call(inverse, residual=residual))
    return section


def _catch_msy(stock: CatchMsy) -> Section:
    section = Section("trial", span=stock.block.origin.span)
    for key, ends in stock.ranges.items():
        for end in ("lower", "upper"):
            name = f"{key}.{end}"
            section.quantities[name] = constant(getattr(ends, end), (), MASS if key == "k" else PLAIN)
            section.spans[name] = stock.block.span_of(
                "resilience" if key == "r" and not stock.block.r else key
            )
    section.quantities |= {key: stock.trial[key] for key in ("biomass", "final_depletion", "msy", "kept")}
    section.quantities["advised_catch"] = stock.values["advised_catch"]
    section.spans |= {
        "kept": stock.block.span_of("keep_if"),
        "advised_catch": stock.block.span_of("advised_catch"),
    }
    return section


def _case(case: Case) -> Section:
    section = section_of(case.block, searched=True)
    section.quantities["curve"] = case.recruits(given("spawners", (), MASS))
    if case.has_pairs:
        section.quantities |= {"spawners": case.pairs.spawners, "recruits": case.pairs.recruits}
        section.quantities |= {key: case.values[key] for key in ("observed", "expected")}
        section.spans |= dict.fromkeys(("observed", "expected"), case.block.span_of("exclude"))
    if case.has_yield:
        points = {
            "at(f)": case.at(given("trial f")),
            "msy": case.values["msy"],
            "crash": case.values["crash"],
        }
        for name, point in points.items():
            section.quantities |= {f"{name}.{key}": node for key, node in fields_of(point).items()}
    return section


def keys_outside(model: Model, whole: Section) -> Iterator[Section]:
    """The keys that the model has read, but that no node of `whole` holds: a lag, a range of years."""
    held = {node.attrs.get("name") for node in postorder(whole.nodes(), through_forwards)}
    for block in model.context.spec.blocks:
        if block.kind in _ONLY_SHOWN:
            continue
        scope = model.context.block(block)
        for key in block.origin.assignments:
            entry = scope.entries.get(key)
            is_read = isinstance(entry, Lazy) and entry.is_known
            if (
                is_read
                and f"{block.origin.address}.{key}" not in held
                and (nodes := _fixed_nodes(scope[key]))
            ):
                yield Section(f"{block.kind}.{key}", workings=dict(nodes), divisible=True)


def _fixed_nodes(value: object) -> Mapping[str, Node]:
    if isinstance(value, Dimension):
        return {"labels": constant(value.labels, (value,))}
    ends = {"first": value.first, "last": value.last} if isinstance(value, Interval) else {"": value}
    return {key: end for key, end in ends.items() if isinstance(end, Node) and end.is_constant}
