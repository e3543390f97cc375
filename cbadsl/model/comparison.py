"""The sections in which `cbadsl equiv` compares two models, and what a family may add to them.

A family's optional `comparison.py` has one function: `comparison(model: Model) -> FamilyComparison`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.spec.blocks.analyses import ANALYSES, AnalysesBlock
from cbadsl.spec.keys import Block


@dataclass(eq=False)
class Section:
    """A part of a model, such as one reference point. Two are the same if all that they hold is the same."""

    kind: str
    label: str | None = None
    span: Span | None = None
    _: KW_ONLY
    # Results, which are compared case by case.
    quantities: dict[str, Node] = field(default_factory=dict)
    # Values that are read as they are written, such as a seed.
    settings: dict[str, Hashable] = field(default_factory=dict)
    # These must also match for two models to be identical, but models with the same results may differ in them.
    workings: dict[str, Node] = field(default_factory=dict)
    parts: list[Section] = field(default_factory=list)
    # Where the file sets a quantity or a setting, if that is known more exactly than `span`.
    spans: dict[str, Span] = field(default_factory=dict)
    # The quantities that are true or false. Cases are placed on both sides of their thresholds.
    conditions: list[Node] = field(default_factory=list)
    # A catch or a biomass, which gives the cases the stock's order of size.
    typical_mass: Node | None = None
    # Sections of this kind, like fleets, may be split or merged without changing the model.
    is_divisible: bool = False
    # Its numbers come from a search, and so are less exact.
    is_searched: bool = False

    def name(self, key: str = "") -> str:
        """The section's name in a message, or the name of one of its keys."""
        return ".".join(word for word in (self.kind, self.label, key) if word)

    def place(self, key: str) -> Span | None:
        """Where the file sets a quantity or a setting."""
        return self.spans.get(key, self.span)

    def walk(self) -> Iterator[Section]:
        """This section, and then every section inside it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def nodes(self) -> list[Node]:
        """The quantities and the workings of this section and of those inside it."""
        found: list[Node] = []
        for section in self.walk():
            found += section.quantities.values()
            found += section.workings.values()
        return found


def section_of(block: Block, *, is_searched: bool = False, leaving_out: Collection[str] = ()) -> Section:
    """A block's section. Its settings are all the keys that are no formula, so a new key is compared too."""
    section = Section(block.kind, block.origin.label, block.origin.span, is_searched=is_searched)
    is_analysis = block.kind in ANALYSES or isinstance(block, AnalysesBlock)
    values = {info.alias or name: getattr(block, name) for name, info in type(block).model_fields.items()}
    for key, rules in block.declared_keys().items():
        section.spans[key] = block.span_of(key)
        value = values[key]
        if value is None or isinstance(value, s.Expr) or key in leaving_out:
            continue
        if rules.affects_numbers or is_analysis:
            section.settings[key] = tuple(sorted(value)) if isinstance(value, tuple) else value
    return section


@dataclass(frozen=True)
class FamilyComparison:
    """What is compared in one family, beside the terms, series, estimates and advice that any model has.

    The model's details then count only for whether two models are identical, and under any names.
    So every result that does not follow from the rest belongs in a section.
    """

    sections: Sequence[Section] = ()
    # By kind of block, the keys that act only through the graph. Another file may do the same without them.
    keys_in_the_graph: Mapping[str, Collection[str]] = field(default_factory=dict)
    # In a family that draws its parameters: by address, the lowest and the highest value for the cases.
    # Bounds are then not compared, so the sections must hold whatever sets these ranges.
    drawn_within: Mapping[str, tuple[float, float]] = field(default_factory=dict)


# A family's way to say what is compared of one of its models.
Comparer = Callable[[Model], FamilyComparison]
