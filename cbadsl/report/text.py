"""Text in a report: translated sentences, the analyst's own words, and names from the .stock file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cbadsl.language.messages import Message, msg

# Characters that XML cannot hold, and so neither SVG, Word nor Excel.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    spans: tuple[Span, ...]


# A Message is translated, and shows what it holds between backticks as code. A str is shown as it is.
Text = Message | str | Styled


def code(source: str) -> Styled:
    """A name or a formula, as it is written in the .stock file."""
    return Styled((Span(source, code=True),))


def stored(text: dict[str, Any]) -> Message:
    """A sentence from results.json."""
    return Message.from_json(text)


class _Sentence(Message):
    def render(self, language: str = "en") -> str:
        text = super().render(language)
        if not self.template.startswith("{"):
            text = re.sub(r"^¿?\w", lambda first: first[0].upper(), text)
        return text if text.endswith((".", "?", "!", ":")) else f"{text}."


def sentence(text: dict[str, Any]) -> Message:
    """A stored message in the terminal's style, with the capital and the full stop that a page needs."""
    message = stored(text)
    return _Sentence(message.template, message.values)


class _FirstSentence(Message):
    def render(self, language: str = "en") -> str:
        return re.split(r"(?<=[\w`)]\.) (?=[A-ZÁÉÍÓÚ`])", super().render(language))[0]


def first_sentence(text: dict[str, Any]) -> Message:
    """What a setting means, without the advice to the file's author that follows."""
    message = stored(text)
    return _FirstSentence(message.template, message.values)


def joined(parts: Sequence[Text], separator: str = " ") -> Message:
    fields = {f"part{index}": part for index, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in fields), fields)


def spans(text: Text, language: str) -> list[Span]:
    if isinstance(text, Styled):
        return [Span(writable(s.text), s.code, s.bold, s.italic, s.link) for s in text.spans]
    if not isinstance(text, Message):
        return [Span(writable(text))]
    parts = re.split(r"`([^`]+)`", writable(text.render(language)))
    return [Span(part, code=index % 2 == 1) for index, part in enumerate(parts) if part]


def plain(text: Text, language: str) -> str:
    return "".join(span.text for span in spans(text, language))


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


def unit_name(unit: Text) -> Text:
    """Symbols such as `t` are the same in every language; words are not."""
    words = {
        "fish": msg("fish"),
        "thousands": msg("thousands"),
        "millions": msg("millions"),
        "billions": msg("billions"),
        "year": msg("year"),
        "1/year": msg("per year"),
        "t/fish": msg("t per fish"),
    }
    if not isinstance(unit, str):
        return unit
    if unit not in words and " " in unit:
        return joined([msg("per") if word == "per" else words.get(word, word) for word in unit.split()])
    return words.get(unit, unit)


def with_unit(label: Text, unit: Text | None, language: str) -> str:
    """`Catch (t)`"""
    name = plain(label, language)
    return f"{name} ({plain(unit_name(unit), language)})" if unit else name
