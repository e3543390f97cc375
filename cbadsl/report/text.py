"""Text in a report: translated sentences, the analyst's own words, and names from the .stock file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cbadsl.language.messages import Message, msg

# Characters that XML cannot hold, and so neither SVG, Word nor Excel.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FIRST_LETTER = re.compile(r"^¿?\w")
_BETWEEN_SENTENCES = re.compile(r"(?<=[\w`)]\.) (?=[A-ZÁÉÍÓÚ`])")
_BETWEEN_BACKTICKS = re.compile(r"`([^`]+)`")
# The marks of code among words: an option, a name such as `a_b` or `fleet.f`, a call, an index or a path.
_CODE = re.compile(r"`|--\w|\w_\w|[^\W\d]{2}\.[^\W\d]|[^\W\d][(\[]|[{}\\]")

_UNIT_WORDS = {
    "fish": msg("fish"),
    "thousands": msg("thousands"),
    "millions": msg("millions"),
    "billions": msg("billions"),
    "year": msg("year"),
    "1/year": msg("per year"),
    "t/fish": msg("t per fish"),
}

# A message, or the raw JSON of one.
StoredMessage = Message | Mapping[str, object]


@dataclass(frozen=True)
class Span:
    """A stretch of text in one style."""

    text: str
    code: bool = False
    bold: bool = False
    italic: bool = False
    link: str | None = None


@dataclass(frozen=True)
class Styled:
    """Text with styles of its own, such as the analyst's Markdown. It is never translated."""

    spans: tuple[Span, ...]


# A Message is translated, and shows what it holds between backticks as code. A str is shown as it is.
Text = Message | str | Styled


def code(source: str) -> Styled:
    """A name or a formula, as it is written in the .stock file."""
    return Styled((Span(source, code=True),))


def stored(text: StoredMessage) -> Message:
    """A sentence from results.json."""
    return text if isinstance(text, Message) else Message.from_json(text)


class _Sentence(Message):
    """A message that is shown with a capital and a full stop."""

    def render(self, language: str = "en") -> str:
        text = super().render(language)
        # A message that opens with a value may open with a name, whose case must be kept.
        if not self.template.startswith("{"):
            text = _FIRST_LETTER.sub(lambda letter: letter[0].upper(), text)
        if text.endswith((".", "?", "!", ":")):
            return text
        return f"{text}."


def sentence(text: StoredMessage) -> Message:
    """A message written for the terminal, with the capital and the full stop that a page needs."""
    message = stored(text)
    return _Sentence(message.template, message.values)


class _FirstSentence(Message):
    """A message of which only the first sentence is shown."""

    def render(self, language: str = "en") -> str:
        return _BETWEEN_SENTENCES.split(super().render(language))[0]


def first_sentence(text: StoredMessage) -> Message:
    """The first sentence of a setting's help: what it means, without the advice to the file's author."""
    message = stored(text)
    return _FirstSentence(message.template, message.values)


class _WithAside(Message):
    """A sentence and an aside, which goes in brackets before the full stop."""

    def render(self, language: str = "en") -> str:
        text = Message("{text}", self.values).render(language).removesuffix(".")
        return text + Message(" ({details}).", self.values).render(language)


def with_aside(text: Message, details: Sequence[Text]) -> Message:
    """A sentence with some details in brackets at its end."""
    if not details:
        return text
    return _WithAside("{text} ({details})", {"text": text, "details": list(details)})


def joined(parts: Sequence[Text], separator: str = " ") -> Message:
    """Several texts as one. Each is still translated on its own."""
    values = {f"part{index}": part for index, part in enumerate(parts)}
    template = separator.join("{" + name + "}" for name in values)
    return Message(template, values)


def spans(text: Text, language: str) -> list[Span]:
    """A text in the reader's language, split where its style changes."""
    if isinstance(text, Styled):
        return [replace(span, text=writable(span.text)) for span in text.spans]
    if not isinstance(text, Message):
        return [Span(writable(text))]
    # The split leaves what stood between backticks at the odd positions.
    parts = _BETWEEN_BACKTICKS.split(writable(text.render(language)))
    return [Span(part, code=index % 2 == 1) for index, part in enumerate(parts) if part]


def plain(text: Text, language: str) -> str:
    """A text in the reader's language, without its styles."""
    return "".join(span.text for span in spans(text, language))


def has_code(text: str) -> bool:
    """Whether some words look as if they hold code, an address or a command-line option."""
    return bool(_CODE.search(text))


def writable(text: str) -> str:
    """The text with a replacement mark for each character that XML cannot hold."""
    return _UNWRITABLE.sub("\ufffd", text)


def unit_name(unit: Text) -> Text:
    """A unit as the reader sees it. Words are translated, and symbols such as `t` are not."""
    if not isinstance(unit, str):
        return unit
    if unit in _UNIT_WORDS:
        return _UNIT_WORDS[unit]
    pieces = [piece for piece in re.split(r"(\W+)", unit) if piece]
    if len(pieces) < 2:
        return unit
    return joined([msg("per") if piece == "per" else _UNIT_WORDS.get(piece, piece) for piece in pieces], "")


def with_unit(label: Text, unit: Text | None, language: str) -> str:
    """The heading of a column or an axis, such as `Catch (t)`."""
    name = plain(label, language)
    if not unit:
        return name
    return f"{name} ({plain(unit_name(unit), language)})"
