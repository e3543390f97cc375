"""A file and its includes, gathered into blocks and definitions that overrides can still change."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from cbadsl.language import syntax as s
from cbadsl.language.encoding import MAX_SOURCE_BYTES, read_source
from cbadsl.language.errors import Problem, Problems, error, located
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse
from cbadsl.language.source import Source, Span

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 500


@dataclass
class DraftBlock:
    """Blocks of the same kind and label are one block; `written` is the first of them."""

    written: s.Block
    statements: list[s.Statement]

    @property
    def address(self) -> str:
        return block_address(self.written)


@dataclass
class Draft:
    sources: list[Source] = field(default_factory=list)
    blocks: dict[str, DraftBlock] = field(default_factory=dict)
    definitions: dict[str, s.Let | s.Function] = field(default_factory=dict)
    scenarios: dict[str, s.Block] = field(default_factory=dict)
    included: set[Path] = field(default_factory=set)

    def block_for(self, written: s.Block) -> DraftBlock:
        return self.blocks.setdefault(block_address(written), DraftBlock(written, []))


def block_address(block: s.Block) -> str:
    titled = block.label is None or block.kind.name == "stock"
    return block.kind.name if titled else f"{block.kind.name}.{block.label_text}"


def repeated(name: str, again: Span, first: Span) -> Problem:
    hint = msg("it was first given at {place}", place=str(first))
    return Problem("repeated", msg("`{name}` is given twice", name=name), again, hint)


def path_beside(text: s.Text) -> Path:
    """The file that `text` names, taken from the folder of the file in which it is written."""
    if "\0" in text.value or not text.value.strip():
        raise error("bad-path", msg("this is not the name of a file"), text.span)
    base = text.span.source.path
    return (base.parent if base else Path()) / text.value.replace("\\", "/")


def gather(source: Source) -> Draft:
    draft, problems = Draft(), Problems()
    _add(source, draft, problems, ())
    problems.raise_any()
    return draft


def _add(source: Source, draft: Draft, problems: Problems, including: tuple[Path, ...]) -> None:
    draft.sources.append(source)
    chain = (*including, source.path.resolve()) if source.path else including
    for statement in parse(source):
        with problems.gather():
            if isinstance(statement, s.Include):
                _include(statement, draft, problems, chain)
            elif isinstance(statement, s.Let | s.Function):
                first = draft.definitions.setdefault(statement.name.name, statement)
                if first is not statement:
                    problems.add(repeated(statement.name.name, statement.name.span, first.name.span))
            elif isinstance(statement, s.Block):
                _add_block(statement, draft, problems)
            else:
                hint = msg("outside a block, name a value with `let name = …`")
                raise error("misplaced", msg("this statement belongs inside a block"), statement.span, hint)


def _add_block(block: s.Block, draft: Draft, problems: Problems) -> None:
    if block.kind.name != "scenario":
        draft.block_for(block).statements.extend(block.statements)
    elif not isinstance(block.label, s.Name):
        raise error("bad-label", msg("a `{kind}` block needs a name", kind="scenario"), block.kind.span)
    elif (first := draft.scenarios.setdefault(block.label.name, block)) is not block:
        problems.add(repeated(block.label.name, block.label.span, first.span))


def _include(statement: s.Include, draft: Draft, problems: Problems, chain: tuple[Path, ...]) -> None:
    name, path = statement.path, path_beside(statement.path)
    if len(chain) > MAX_INCLUDE_DEPTH or len(draft.sources) > MAX_INCLUDES:
        cause = msg(
            "includes may go {depth} deep, and number {most}", depth=MAX_INCLUDE_DEPTH, most=MAX_INCLUDES
        )
        raise error("too-deep", cause, name.span)
    real = Path(os.path.realpath(path))
    if real in chain:
        raise error("include-cycle", msg("{file} includes itself", file=name.value), name.span)
    if real in draft.included:
        return
    with located(name.span):
        source = read_source(path, name.value)
    draft.included.add(real)
    if sum(len(known.text) for known in (*draft.sources, source)) > MAX_SOURCE_BYTES:
        cause = msg("a file and its includes may hold {limit:g} MB in all", limit=MAX_SOURCE_BYTES / 1e6)
        raise error("file-too-large", cause, name.span)
    _add(source, draft, problems, chain)
