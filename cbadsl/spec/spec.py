"""A whole file, validated, with its scenario and overrides applied."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems, error, nearest, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span
from cbadsl.spec.addresses import Signatures, assign_addresses, positional_names, spell_address
from cbadsl.spec.blocks import common_blocks
from cbadsl.spec.blocks.stock import LANGUAGE_VERSION, StockBlock
from cbadsl.spec.draft import Draft, DraftBlock, gather
from cbadsl.spec.keys import Block, Origin
from cbadsl.spec.overrides import Overrider, parse_override, set_twice
from cbadsl.spec.validation import BlockT, validate_block

# The name of each model family, with a way to get its blocks.
Families = Mapping[str, Callable[[], Sequence[type[Block]]]]


@dataclass(frozen=True, eq=False)
class Spec:
    """A validated file: its blocks and definitions, still as formulas that have not been evaluated."""

    # The file, and then those that it includes.
    sources: tuple[Source, ...]
    blocks: tuple[Block, ...]
    definitions: dict[str, s.Let | s.Function]
    # The declaration of each kind of block that the model family has.
    schemas: dict[str, type[Block]]
    # The scenarios that the file has, and the one that was applied.
    scenarios: tuple[str, ...]
    scenario: str | None
    overrides: tuple[str, ...]
    # What it was read with.
    families: Families
    signatures: Signatures
    # Its statements, after the scenario and the overrides.
    draft: Draft
    # True if no file holds those statements, as when they come from two. They cannot be read again.
    is_assembled: bool = False
    # What a scenario defines that replaces nothing and is named nowhere else.
    stray: tuple[s.Name, ...] = ()
    # The overrides that undo an earlier one.
    set_twice: tuple[s.Assignment, ...] = ()
    # False if only the fit is wanted: no reference points, projections, rules or published figures.
    with_advice: bool = True
    # The blocks that `one` has made of their defaults, by kind.
    _implied: dict[str, Block] = field(default_factory=dict)

    @property
    def stock(self) -> StockBlock:
        return self.one(StockBlock)

    def all(self, schema: type[BlockT]) -> list[BlockT]:
        """The file's blocks of this kind, in the order in which they were written."""
        return [block for block in self.blocks if isinstance(block, schema)]

    def one(self, schema: type[BlockT]) -> BlockT:
        """The block of this kind, or one made of its defaults where the file has none."""
        written = self.all(schema)
        if written:
            return written[0]
        if schema.kind not in self._implied:
            span = self.stock.origin.span
            empty = DraftBlock(s.Block(span, s.Name(span, schema.kind), None, ()), [])
            # The family may declare its own version of the block, with other defaults.
            self._implied[schema.kind] = validate_block(empty, self.schemas.get(schema.kind, schema))
        implied = self._implied[schema.kind]
        assert isinstance(implied, schema)
        return implied

    def with_overrides(self, overrides: Sequence[str]) -> Spec:
        """The same file and scenario, with further overrides after its own."""
        every = [*self.overrides, *overrides]
        if self.is_assembled:
            changed = spec_of(self.draft.copy(), self.families, self.signatures, overrides=overrides)
            changed = replace(changed, overrides=tuple(every), is_assembled=True)
        else:
            changed = read_spec(
                self.sources[0], self.families, self.signatures, scenario=self.scenario, overrides=every
            )
        # These further ones are meant to replace its own.
        return replace(changed, set_twice=self.set_twice, with_advice=self.with_advice, _implied={})

    def formulas(self) -> Iterator[tuple[str, s.Expr]]:
        """Every formula that the analyst wrote, with its address."""
        for name, definition in self.definitions.items():
            if isinstance(definition, s.Let):
                yield name, definition.value
        for block in self.blocks:
            for name, formula in _formulas_in(block.origin):
                yield f"{block.origin.address}.{name}", formula

    @cached_property
    def addresses(self) -> dict[s.Syntax, str]:
        """The address of each part of each formula that the analyst wrote."""
        found: dict[s.Syntax, str] = {}
        for address, formula in self.formulas():
            assign_addresses(formula, address, self.signatures, found)
        return found


def _formulas_in(origin: Origin) -> Iterator[tuple[str, s.Expr]]:
    """The formulas written in a block, each with its address inside the block."""
    for name, assignment in (origin.assignments | origin.entries).items():
        if name not in origin.defaulted:
            yield name, assignment.value
    for assumption in origin.assumptions:
        yield f"assume.{spell_address(assumption.target)}", assumption.value
    requirements = [statement for statement in origin.statements if isinstance(statement, s.Requirement)]
    for number, requirement in enumerate(requirements, start=1):
        name = f"require[{number}]" if len(requirements) > 1 else "require"
        yield name, requirement.condition
    for statement in origin.statements:
        if isinstance(statement, s.Observation):
            yield f"{statement.name.name}.observed", statement.observed
            yield statement.name.name, statement.distribution


def read_spec(
    source: Source,
    families: Families,
    library: Signatures,
    *,
    scenario: str | None = None,
    overrides: Sequence[str] = (),
) -> Spec:
    """Reads a file, applies the scenario and then the overrides, and validates the result."""
    return spec_of(gather(source), families, library, scenario=scenario, overrides=overrides)


def spec_of(
    draft: Draft,
    families: Families,
    library: Signatures,
    *,
    scenario: str | None = None,
    overrides: Sequence[str] = (),
) -> Spec:
    """The spec of a draft, which the scenario and the overrides change in place."""
    source = draft.sources[0]
    # A spec is sent to workers, and a nested function could not be.
    signatures = partial(_signature, draft.definitions, library)
    schemas = _schemas(draft, families)
    unlabelled_kinds = [kind for kind, schema in schemas.items() if schema.labelled == "never"]
    overrider = Overrider(draft, signatures, unlabelled_kinds)

    stray: tuple[s.Name, ...] = ()
    if scenario is not None:
        if scenario not in draft.scenarios:
            cause = msg("{file} has no scenario `{name}`", file=source.name, name=scenario)
            raise error("unknown-scenario", cause, None, suggest(scenario, draft.scenarios))
        stray = _stray_definitions(draft, scenario, overrides)
        overrider.apply(draft.scenarios[scenario].statements)
    changes = [parse_override(text, source.path) for text in overrides]
    overrider.apply(changes)

    # The changes may have chosen another model family.
    schemas = _schemas(draft, families)
    return Spec(
        sources=tuple(draft.sources),
        blocks=_validate(draft, schemas),
        definitions=draft.definitions,
        schemas=schemas,
        scenarios=tuple(draft.scenarios),
        scenario=scenario,
        overrides=tuple(overrides),
        families=families,
        signatures=signatures,
        draft=draft,
        stray=stray,
        set_twice=set_twice(changes, draft),
    )


def _signature(
    definitions: Mapping[str, s.Let | s.Function], library: Signatures, name: str
) -> Sequence[str]:
    own = definitions.get(name)
    return positional_names(own) if isinstance(own, s.Function) else library(name)


def _stray_definitions(draft: Draft, scenario: str, overrides: Sequence[str]) -> tuple[s.Name, ...]:
    """The names that a scenario defines and that appear nowhere else, so that they are likely misspelt."""
    texts = [source.text for source in draft.sources]
    words = re.findall(r"\w+", " ".join([*texts, *overrides]))
    statements = draft.scenarios[scenario].statements
    names = [statement.name for statement in statements if isinstance(statement, s.Let | s.Function)]
    return tuple(name for name in names if words.count(name.name) == 1)


def _refuse_language_of_reports(stock: DraftBlock) -> None:
    """Refuses `language = es`, an easy slip for `lang = es`."""
    for statement in stock.statements:
        if isinstance(statement, s.Assignment) and statement.target.span.text.endswith("language"):
            written = statement.value.span.text.strip('"')
            if isinstance(statement.value, s.Name | s.Text) and written.isalpha():
                cause = msg("`language` is the version of the .stock language, and needs a number")
                code = "es" if written.lower().startswith(("es", "sp", "cast")) else "en"
                hint = msg(
                    "write `language = 1`, and `lang = {code}` for the messages and the report", code=code
                )
                raise error("bad-value", cause, statement.value.span, hint)


def _schemas(draft: Draft, families: Families) -> dict[str, type[Block]]:
    """The blocks of the model family that the `stock` block names, by kind."""
    if "stock" not in draft.blocks:
        hint = msg('begin with: stock "Name" {{ language = 1; model = …; years = …; ages = … }}')
        raise error("missing-block", msg("the file has no `stock` block"), Span(draft.sources[0], 0, 0), hint)
    _refuse_language_of_reports(draft.blocks["stock"])
    stock = validate_block(draft.blocks["stock"], StockBlock)
    if stock.language > LANGUAGE_VERSION:
        cause = msg("this file is written in version {version} of the language", version=stock.language)
        hint = msg("this cbadsl reads up to version {version}: install a newer one", version=LANGUAGE_VERSION)
        raise error("newer-language", cause, stock.span_of("language"), hint)
    if stock.model not in families:
        cause = msg("`{name}` is not a model family", name=stock.model)
        raise error("unknown-model", cause, stock.span_of("model"), suggest(stock.model, families))
    family_blocks = families[stock.model]()
    return {schema.kind: schema for schema in (*common_blocks(), *family_blocks)}


def _validate(draft: Draft, schemas: dict[str, type[Block]]) -> tuple[Block, ...]:
    """Validates each block, and checks that none is unknown or missing."""
    problems = Problems()
    blocks = []
    known_kinds = [*schemas, "scenario"]
    attempted_kinds = set()
    for block in draft.blocks.values():
        kind = block.written.kind
        if kind.name in schemas:
            attempted_kinds.add(kind.name)
            with problems.gather():
                blocks.append(validate_block(block, schemas[kind.name]))
        else:
            # A block that is misspelt is not reported as missing too.
            attempted_kinds.add(nearest(kind.name, known_kinds) or kind.name)
            cause = msg("this model family has no `{name}` block", name=kind.name)
            problems.add(Problem("unknown-block", cause, kind.span, suggest(kind.name, known_kinds)))

    stock_span = draft.blocks["stock"].written.kind.span
    for name, schema in schemas.items():
        if schema.required and name not in attempted_kinds:
            cause = msg("this model family needs a `{name}` block", name=name)
            problems.add(Problem("missing-block", cause, stock_span, schema.summary))
    problems.raise_any()
    return tuple(blocks)
