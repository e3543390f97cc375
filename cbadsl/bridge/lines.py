"""A file as a set of lines, each of which a step of a bridge can take from the old file or from the new."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from difflib import SequenceMatcher

from cbadsl.advice.projection.parameter_sets import ANALYSIS_OF_SOURCE
from cbadsl.formatting.writer import write_formula
from cbadsl.language import syntax as s
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.blocks.analyses import AnalysisBlock
from cbadsl.spec.draft import block_address
from cbadsl.spec.spec import Spec

# Blocks and keys that change no estimate and no advice.
_BLOCKS_LEFT_OUT = ("published", "report", "labels", "acknowledge", "quantities", "analyses")
_KEYS_LEFT_OUT = ("stock.lang", "stock.illustrative", "stock.numbers")
# In `fleet.trawl` and `data.landings`, the second word is one of the analyst's names.
_PREFIXES_OF_NAMES = ("data", "fleet", "survey", "projection", "control_rule", "yield_per_recruit")

# Gives the word that stands for a part of a line when two lines are compared, or None if it stands for itself.
Blank = Callable[[s.Syntax], str | None]


@dataclass(frozen=True, eq=False)
class Line(s.Syntax):
    """A definition, a key, an assumption, a likelihood component, or all the `require` of a rule.

    `header` is its block, emptied. Each block has one line with no statement, which says that the block is there.
    """

    header: s.Block | None
    statements: tuple[s.Statement, ...]

    @property
    def kind(self) -> str | None:
        """The kind of its block."""
        return self.header.kind.name if self.header else None

    @property
    def block(self) -> str | None:
        """The address of its block."""
        return block_address(self.header) if self.header else None

    @property
    def is_definition(self) -> bool:
        """Whether it only gives a name, as a `let`, a function and a line of `data` do."""
        return bool(self.statements) and self.kind in (None, "data")

    @property
    def component(self) -> s.Observation | None:
        """The likelihood component that it is, if it is one."""
        return next((part for part in self.statements if isinstance(part, s.Observation)), None)

    @property
    def address(self) -> str:
        """As `--set` writes it. A definition has its bare name, in or out of the `data` block."""
        if not self.statements:
            return self.block or ""
        key = _key(self.statements[0])
        return key if self.is_definition else f"{self.block}.{key}"


Lines = Mapping[str, Line]


def _key(statement: s.Statement) -> str:
    if isinstance(statement, s.Let | s.Function | s.Observation):
        return statement.name.name
    if isinstance(statement, s.Assignment):
        return spell_address(statement.target)
    if isinstance(statement, s.Block):
        return f"{statement.kind.name}.{_key(statement.statements[0])}"
    return "require"


def by_address(lines: Iterable[Line]) -> dict[str, Line]:
    """The lines by address. Those that share one, as several `require` do, become one line."""
    found: dict[str, Line] = {}
    for line in lines:
        earlier = found.get(line.address)
        if earlier:
            line = replace(earlier, statements=(*earlier.statements, *line.statements))
        found[line.address] = line
    return found


def lines_of(spec: Spec) -> dict[str, Line]:
    """The lines of a file that bear on its fit or its advice."""
    draft = spec.draft
    # The advice may draw its parameters from some analyses. The others are only diagnostics.
    analyses = {kind for kind, schema in spec.schemas.items() if issubclass(schema, AnalysisBlock)}
    left_out = {*_BLOCKS_LEFT_OUT, *(analyses - set(ANALYSIS_OF_SOURCE.values()))}
    lines = [Line(definition.span, None, (definition,)) for definition in draft.definitions.values()]
    for block in draft.blocks.values():
        header = replace(block.written, statements=())
        if header.kind.name in left_out:
            continue
        if header.kind.name != "data":
            lines.append(Line(header.span, header, ()))
        for statement in block.statements:
            lines += [Line(part.span, header, (part,)) for part in _one_by_one(statement)]
    return without_unused(by_address(line for line in lines if line.address not in _KEYS_LEFT_OUT))


def _one_by_one(statement: s.Statement) -> list[s.Statement]:
    """A statement, or for `assume { … }`, one such block for each of its statements."""
    if isinstance(statement, s.Block):
        return [replace(statement, statements=(inner,)) for inner in statement.statements]
    return [statement]


def without_unused(lines: Lines) -> dict[str, Line]:
    """The lines without the definitions that no block uses."""
    used = {address for address, line in lines.items() if not line.is_definition}
    waiting = list(used)
    while waiting:
        for name in names_in([lines[waiting.pop()]]):
            if name in lines and name not in used:
                used.add(name)
                waiting.append(name)
    return {address: line for address, line in lines.items() if address in used}


def names_in(lines: Iterable[Line]) -> set[str]:
    """The names that these lines use."""
    return {name.name for line in lines for name in references(line)}


def references(line: Line) -> Iterator[s.Name]:
    """Each place where a line uses a name. A key, an argument's name and a function's own names are no use of one."""
    for statement in line.statements:
        not_uses: set[s.Syntax | None] = set()
        local = set()
        if isinstance(statement, s.Function):
            local = {parameter.name.name for parameter in statement.parameters}
        for node in s.walk(statement):
            if isinstance(node, s.Let | s.Function | s.Observation | s.Argument):
                not_uses.add(node.name)
            elif isinstance(node, s.Attribute) and not is_after(node, *_PREFIXES_OF_NAMES):
                not_uses.add(node.attribute)
            elif node is statement and isinstance(node, s.Assignment) and line.kind != "allocation":
                not_uses.add(node.target)
            elif isinstance(node, s.Name) and node not in not_uses and node.name not in local:
                yield node


def is_after(node: s.Attribute, *words: str) -> bool:
    """Whether this is `word.name`, with one of these words."""
    return isinstance(node.base, s.Name) and node.base.name in words


def _tokens(node: s.Syntax, blank: Blank) -> Iterator[tuple[str, s.Syntax]]:
    """What a formula says, apart from its spacing, brackets, comments and reasons, with the node behind each word."""
    word = blank(node)
    if word is not None:
        yield word, node
        return
    if isinstance(node, Line):
        parts: list[s.Syntax] = [*node.statements]
    else:
        own = [getattr(node, field.name) for field in fields(node) if field.name != "doc"]
        yield f"{type(node).__name__}{[value for value in own if isinstance(value, str | float | int)]}", node
        reason = node.because if isinstance(node, s.Assignment) else None
        parts = [part for part in s.children(node) if part is not reason]
    for part in parts:
        yield from _tokens(part, blank)
    if parts:
        yield ")", node


def shape(node: s.Syntax, blank: Blank = lambda _: None) -> list[str]:
    """Two formulas or lines say the same if their shapes are equal."""
    return [word for word, _ in _tokens(node, blank)]


def counterparts(old: Line, new: Line, blank: Blank) -> Iterator[tuple[s.Syntax, s.Syntax]]:
    """The blanked parts that stand at the same place in two versions of a line."""
    before = list(_tokens(old, blank))
    after = list(_tokens(new, blank))
    matcher = SequenceMatcher(None, [word for word, _ in before], [word for word, _ in after], autojunk=False)
    for match in matcher.get_matching_blocks():
        for offset in range(match.size):
            first = before[match.a + offset][1]
            if blank(first) is not None:
                yield first, after[match.b + offset][1]


def spelled(node: s.Syntax) -> str:
    """A formula, or what a line sets, on one line of text."""
    match node:
        case Line():
            text = "; ".join(map(spelled, node.statements))
        case s.Block():
            text = "; ".join(map(spelled, node.statements))
        case s.Assignment() | s.Let():
            text = spelled(node.value)
        case s.Observation():
            text = f"{spelled(node.observed)} ~ {spelled(node.distribution)}"
        case s.Requirement():
            text = spelled(node.condition)
        case s.Patched():
            cells = ", ".join(cell.span.text for cell in node.cells)
            text = f"{spelled(node.base)}; [{cells}] = {spelled(node.value)}"
        case s.Expr() if not any(isinstance(part, s.Patched) for part in s.walk(node)):
            text = write_formula(node)
        case s.Expr():
            patches = [spelled(part) for part in s.walk(node) if isinstance(part, s.Patched)]
            text = "; ".join([node.span.text, *patches])
        case _:
            text = node.span.text
    pieces = "; ".join(piece.strip() for piece in text.splitlines())
    return " ".join(pieces.replace("{;", "{").replace("; }", " }").replace(",;", ",").split())
