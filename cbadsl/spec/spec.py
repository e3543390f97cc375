"""A whole file, validated, with its scenario and overrides applied."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems, error, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span
from cbadsl.spec.addresses import Signatures, assign_addresses, positional_names, spell_address
from cbadsl.spec.blocks import common_blocks
from cbadsl.spec.blocks.stock import LANGUAGE_VERSION, StockBlock
from cbadsl.spec.draft import Draft, DraftBlock, gather
from cbadsl.spec.keys import Block
from cbadsl.spec.overrides import Overrider, parse_override
from cbadsl.spec.validation import B, validate_block

# The name of each model family, with a way to get its blocks.
Families = Mapping[str, Callable[[], Sequence[type[Block]]]]


@dataclass(frozen=True, eq=False)
class Spec:
    sources: tuple[Source, ...]
    blocks: tuple[Block, ...]
    definitions: dict[str, s.Let | s.Function]
    schemas: dict[str, type[Block]]
    scenarios: tuple[str, ...]
    scenario: str | None
    overrides: tuple[str, ...]
    signatures: Signatures
    # What a scenario defines that replaces nothing and is named nowhere else.
    stray: tuple[s.Name, ...] = ()
    _implied: dict[str, Block] = field(default_factory=dict)

    @property
    def stock(self) -> StockBlock:
        return self.one(StockBlock)

    def all(self, schema: type[B]) -> list[B]:
        return [block for block in self.blocks if isinstance(block, schema)]

    def one(self, schema: type[B]) -> B:
        """The block of this kind, or one made of its defaults where the file has none."""
        if found := self.all(schema):
            return found[0]
        if schema.kind not in self._implied:
            span = self.stock.origin.span
            empty = DraftBlock(s.Block(span, s.Name(span, schema.kind), None, ()), [])
            self._implied[schema.kind] = validate_block(empty, self.schemas.get(schema.kind, schema))
        implied = self._implied[schema.kind]
        assert isinstance(implied, schema)
        return implied

    def formulas(self) -> Iterator[tuple[str, s.Expr]]:
        """Every formula that the analyst wrote, with its address."""
        for name, definition in self.definitions.items():
            if isinstance(definition, s.Let):
                yield name, definition.value
        for block in self.blocks:
            origin = block.origin
            for name, written in (origin.assignments | origin.entries).items():
                if name not in origin.defaulted:
                    yield f"{origin.address}.{name}", written.value
            for assumption in origin.assumptions:
                yield f"{origin.address}.assume.{spell_address(assumption.target)}", assumption.value
            required = [found for found in origin.statements if isinstance(found, s.Requirement)]
            for number, requirement in enumerate(required, start=1):
                suffix = f"[{number}]" if len(required) > 1 else ""
                yield f"{origin.address}.require{suffix}", requirement.condition
            for statement in origin.statements:
                if isinstance(statement, s.Observation):
                    yield f"{origin.address}.{statement.name.name}.observed", statement.observed
                    yield f"{origin.address}.{statement.name.name}", statement.distribution

    @cached_property
    def addresses(self) -> dict[s.Syntax, str]:
        found: dict[s.Syntax, str] = {}
        for address, formula in self.formulas():
            assign_addresses(formula, address, self.signatures, found)
        return found


def read_spec(
    source: Source,
    families: Families,
    library: Signatures,
    *,
    scenario: str | None = None,
    overrides: Sequence[str] = (),
) -> Spec:
    draft = gather(source)

    def signatures(name: str) -> Sequence[str]:
        own = draft.definitions.get(name)
        return positional_names(own) if isinstance(own, s.Function) else library(name)

    schemas = _schemas(draft, families)
    plain_kinds = [kind for kind, schema in schemas.items() if schema.labelled == "never"]
    overrider = Overrider(draft, signatures, plain_kinds)
    stray: tuple[s.Name, ...] = ()
    if scenario is not None:
        if scenario not in draft.scenarios:
            cause = msg("{file} has no scenario `{name}`", file=source.name, name=scenario)
            raise error("unknown-scenario", cause, None, suggest(scenario, draft.scenarios))
        stray = _stray(draft, scenario, overrides)
        overrider.apply(draft.scenarios[scenario].statements)
    overrider.apply([parse_override(text, source.path) for text in overrides])
    schemas = _schemas(draft, families)
    return Spec(
        sources=tuple(draft.sources),
        blocks=_validate(draft, schemas),
        definitions=draft.definitions,
        schemas=schemas,
        scenarios=tuple(draft.scenarios),
        scenario=scenario,
        overrides=tuple(overrides),
        signatures=signatures,
        stray=stray,
    )


def _stray(draft: Draft, scenario: str, overrides: Sequence[str]) -> tuple[s.Name, ...]:
    words = re.findall(r"\w+", " ".join([*(source.text for source in draft.sources), *overrides]))
    lines = draft.scenarios[scenario].statements
    names = [line.name for line in lines if isinstance(line, s.Let | s.Function)]
    return tuple(name for name in names if words.count(name.name) == 1)


def _schemas(draft: Draft, families: Families) -> dict[str, type[Block]]:
    if "stock" not in draft.blocks:
        hint = msg('begin with: stock "Name" {{ language = 1; model = …; years = …; ages = … }}')
        raise error("missing-block", msg("the file has no `stock` block"), Span(draft.sources[0], 0, 0), hint)
    stock = validate_block(draft.blocks["stock"], StockBlock)
    if stock.language > LANGUAGE_VERSION:
        cause = msg("this file is written in version {version} of the language", version=stock.language)
        hint = msg("this cbadsl reads up to version {version}: install a newer one", version=LANGUAGE_VERSION)
        raise error("newer-language", cause, stock.span_of("language"), hint)
    if stock.model not in families:
        cause = msg("`{name}` is not a model family", name=stock.model)
        raise error("unknown-model", cause, stock.span_of("model"), suggest(stock.model, families))
    return {schema.kind: schema for schema in (*common_blocks(), *families[stock.model]())}


def _validate(draft: Draft, schemas: dict[str, type[Block]]) -> tuple[Block, ...]:
    problems, blocks = Problems(), []
    mentioned = {block.written.kind.name for block in draft.blocks.values()}
    for block in draft.blocks.values():
        kind = block.written.kind
        if kind.name in schemas:
            with problems.gather():
                blocks.append(validate_block(block, schemas[kind.name]))
        else:
            hint = suggest(kind.name, [*schemas, "scenario"])
            mentioned.add(hint.values.get("name", "") if hint else "")
            cause = msg("this model family has no `{name}` block", name=kind.name)
            problems.add(Problem("unknown-block", cause, kind.span, hint))
    for name, schema in schemas.items():
        if schema.required and name not in mentioned:
            cause = msg("this model family needs a `{name}` block", name=name)
            problems.add(
                Problem("missing-block", cause, draft.blocks["stock"].written.kind.span, schema.summary)
            )
    problems.raise_any()
    return tuple(blocks)
