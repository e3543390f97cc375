"""A file and its includes, gathered into blocks and definitions that overrides can still change."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from cbadsl.language import syntax as s
from cbadsl.language.encoding import MAX_SOURCE_BYTES, read_source
from cbadsl.language.errors import Problem, Problems, error, located
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_once
from cbadsl.language.source import Source, Span

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 500


@dataclass
class DraftBlock:
    """The statements of all the blocks that share a kind and a label. `written` is the first of those blocks."""

    written: s.Block
    statements: list[s.Statement]

    @property
    def address(self) -> str:
        return block_address(self.written)


@dataclass
class Draft:
    """What a file and its includes hold, before it is validated. Blocks are kept by address."""

    sources: list[Source] = field(default_factory=list)
    blocks: dict[str, DraftBlock] = field(default_factory=dict)
    definitions: dict[str, s.Let | s.Function] = field(default_factory=dict)
    scenarios: dict[str, s.Block] = field(default_factory=dict)
    # The real paths of the included files. Each is read once.
    included: set[Path] = field(default_factory=set)

    def block_for(self, written: s.Block) -> DraftBlock:
        """The block to which a written block adds its statements. It is created if it is new."""
        return self.blocks.setdefault(block_address(written), DraftBlock(written, []))

    def copy(self) -> Draft:
        """A draft that overrides can change while this one stays as it is."""
        blocks = {
            address: replace(block, statements=[*block.statements]) for address, block in self.blocks.items()
        }
        return replace(self, blocks=blocks, definitions=dict(self.definitions))


def block_address(block: s.Block) -> str:
    """`mortality` or `fleet.trawl`. The stock's title is no part of its address."""
    if block.label is None or block.kind.name == "stock":
        return block.kind.name
    return f"{block.kind.name}.{block.label_text}"


def repeated(name: str, again: Span, first: Span) -> Problem:
    """The problem of a name that is given twice."""
    hint = msg("it was first given at {place}", place=str(first))
    return Problem("repeated", msg("`{name}` is given twice", name=name), again, hint)


def path_beside(text: s.Text) -> Path:
    """The file that `text` names, taken from the folder of the file in which it is written."""
    if "\0" in text.value or not text.value.strip():
        raise error("bad-path", msg("this is not the name of a file"), text.span)
    written_in = text.span.source.path
    folder = written_in.parent if written_in else Path()
    return folder / text.value.replace("\\", "/")


def gather(source: Source) -> Draft:
    """Reads a file, and those that it includes, into a draft."""
    gatherer = _Gatherer()
    gatherer.add_file(source, ())
    gatherer.problems.raise_any()
    return gatherer.draft


class _Gatherer:
    """Sorts the statements of files into a draft."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.problems = Problems()

    def add_file(self, source: Source, open_files: tuple[Path, ...]) -> None:
        """Adds a file's statements. `open_files` are those whose includes led to it."""
        self.draft.sources.append(source)
        if source.path:
            open_files = (*open_files, source.path.resolve())
        for statement in parse_once(source):
            with self.problems.gather():
                if isinstance(statement, s.Include):
                    self._include(statement.path, open_files)
                elif isinstance(statement, s.Let | s.Function):
                    self._add_definition(statement)
                elif isinstance(statement, s.Block):
                    self._add_block(statement)
                else:
                    cause = msg("this statement belongs inside a block")
                    hint = msg("outside a block, name a value with `let name = …`")
                    raise error("misplaced", cause, statement.span, hint)

    def _add_definition(self, definition: s.Let | s.Function) -> None:
        name = definition.name
        first = self.draft.definitions.setdefault(name.name, definition)
        if first is not definition:
            self.problems.add(repeated(name.name, name.span, first.name.span))

    def _add_block(self, block: s.Block) -> None:
        if block.kind.name != "scenario":
            self.draft.block_for(block).statements.extend(block.statements)
            return
        if not isinstance(block.label, s.Name):
            raise error("bad-label", msg("a `{kind}` block needs a name", kind="scenario"), block.kind.span)
        first = self.draft.scenarios.setdefault(block.label.name, block)
        if first is not block:
            self.problems.add(repeated(block.label.name, block.label.span, first.span))

    def _include(self, name: s.Text, open_files: tuple[Path, ...]) -> None:
        path = path_beside(name)
        if len(open_files) > MAX_INCLUDE_DEPTH or len(self.draft.sources) > MAX_INCLUDES:
            cause = msg(
                "includes may go {depth} deep, and number {most}", depth=MAX_INCLUDE_DEPTH, most=MAX_INCLUDES
            )
            raise error("too-deep", cause, name.span)
        # Unlike `Path.resolve`, this does not fail on a loop of links.
        real_path = Path(os.path.realpath(path))
        if real_path in open_files:
            raise error("include-cycle", msg("{file} includes itself", file=name.value), name.span)
        if real_path in self.draft.included:
            return

        with located(name.span):
            source = read_source(path, name.value)
        self.draft.included.add(real_path)
        total_length = sum(len(known.text) for known in (*self.draft.sources, source))
        if total_length > MAX_SOURCE_BYTES:
            cause = msg("a file and its includes may hold {limit:g} MB in all", limit=MAX_SOURCE_BYTES / 1e6)
            raise error("file-too-large", cause, name.span)
        self.add_file(source, open_files)
