"""A .stock file while an importer builds it."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

from cbadsl.importers import builder
from cbadsl.importers.builder import BLANK_LINE, Formula, Symbol, between, block, comment, key, plus_group
from cbadsl.importers.data_block import DataBlock
from cbadsl.importers.names import Names
from cbadsl.language.messages import Message, msg
from cbadsl.language.syntax import Statement

_COMMENT_WIDTH = 106
_LONGEST_TITLE = 120


@dataclass(frozen=True)
class Destination:
    """What the analyst asked of the new file."""

    # The name of the folder for its tables.
    folder: str
    # The language of its comments and its report.
    language: str


@dataclass(frozen=True)
class Notes:
    """A list of notes for the analyst, under a heading."""

    heading: Message
    items: list[Message]


def _one_line(text: str) -> str:
    """The text without line breaks, control characters or runs of spaces."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(printable.split())


class Draft:
    """The file of a catch-at-age model: its notes, the `stock` and `data` blocks, and then whatever is added."""

    def __init__(
        self, title: str, years: range, ages: range, origin: Message, destination: Destination
    ) -> None:
        """`origin` is the file's first comment, which says where it came from."""
        self.years = years
        self.ages = ages
        self.has_plus_group = True
        # Further keys of the `stock` block, such as its sexes.
        self.divisions: list[Statement] = []
        self.names = Names()
        self.data = DataBlock(self.names, years, ages, destination.folder)
        # What the input held and the new file does not.
        self.left_out: list[Message] = []
        # What the analyst should verify.
        self.to_check: list[Message] = []
        self._title = _one_line(title).replace('"', "'")[:_LONGEST_TITLE]
        self._origin = origin
        self._language = destination.language
        self._body: list[Statement] = []

    def add(self, *statements: Statement, about: Message | None = None) -> None:
        """Adds a paragraph of statements, with the comment `about` above it."""
        self._body.append(BLANK_LINE)
        if about is not None:
            self._body.append(self._comment(about))
        self._body += statements

    def let(self, wanted: str, value: Formula, about: Message | None = None) -> Symbol:
        """Adds a `let`, under the wanted name or one like it."""
        name = self.names.new(wanted)
        self.add(builder.let(name, value), about=about)
        return Symbol(name)

    def lets(self, values: dict[str, Formula], about: Message | None = None) -> list[Symbol]:
        """Adds several `let`s as one paragraph."""
        named = {self.names.new(wanted): value for wanted, value in values.items()}
        self.add(*(builder.let(name, value) for name, value in named.items()), about=about)
        return [Symbol(name) for name in named]

    def function(self, wanted: str, parameters: list[Symbol], value: Formula, about: Message) -> str:
        """Adds a function, and gives its name."""
        name = self.names.new(wanted)
        self.add(builder.function(name, parameters, value), about=about)
        return name

    @property
    def notes(self) -> list[Notes]:
        """The lists of notes that are not empty."""
        both = [Notes(msg("Not carried over:"), self.left_out), Notes(msg("Check these:"), self.to_check)]
        return [notes for notes in both if notes.items]

    def statements(self) -> list[Statement]:
        """The syntax tree of the whole file."""
        comments = [self._comment(self._origin)]
        for notes in self.notes:
            comments += [comment(""), self._comment(notes.heading)]
            comments += [self._comment(item, bullet="- ") for item in notes.items]
        return [*comments, BLANK_LINE, self._stock_block(), BLANK_LINE, self.data.statement(), *self._body]

    def _stock_block(self) -> Statement:
        last_age = plus_group(self.ages[-1]) if self.has_plus_group else self.ages[-1]
        keys = [
            key("language", 1),
            key("model", Symbol("catch_at_age")),
            key("years", between(self.years[0], self.years[-1])),
            key("ages", between(self.ages[0], last_age)),
            *self.divisions,
            key("numbers", Symbol("thousands")),
        ]
        if self._language != "en":
            keys.append(key("lang", Symbol(self._language)))
        return block("stock", keys, title=self._title)

    def _comment(self, message: Message, bullet: str = "") -> Statement:
        text = _one_line(message.render(self._language))
        indent = " " * len(bullet)
        return comment(textwrap.fill(text, _COMMENT_WIDTH, initial_indent=bullet, subsequent_indent=indent))
