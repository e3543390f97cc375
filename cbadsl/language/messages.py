"""Sentences for the analyst, kept as a template and its values so that they can be translated later."""

from __future__ import annotations

import math
import numbers
import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from cbadsl.language.catalogues import ENGLISH, LANGUAGES, catalogue

__all__ = ["LANGUAGES", "Message", "catalogue", "decimal_mark", "localise_number", "msg", "verbatim"]


@dataclass(frozen=True)
class Message:
    """An English template in the style of `str.format`, and the values of its fields.

    A value may be a number, text, None, another message, or a list of these.
    """

    template: str
    values: Mapping[str, object] = field(default_factory=dict, hash=False)

    def render(self, language: str = ENGLISH) -> str:
        template = catalogue(language).get(self.template, self.template)
        return _Formatter(language).vformat(template, (), self.values)

    def __str__(self) -> str:
        return self.render()

    def to_json(self) -> dict[str, Any]:
        """The message as results.json stores it."""
        values = {name: _to_json(value) for name, value in self.values.items()}
        return {"template": self.template, "values": values}

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> Message:
        values = {name: _from_json(value) for name, value in stored["values"].items()}
        return Message(stored["template"], values)


def msg(template: str, /, **values: object) -> Message:
    """A translatable sentence. `template` must be a literal, so that it can be found in the source."""
    return Message(template, values)


def verbatim(text: str) -> Message:
    """The analyst's own words, or a name: never translated and never read as a template."""
    return Message("{text}", {"text": text})


@cache
def _number_marks(language: str) -> dict[int, str]:
    """A table for `str.translate`, from the English thousands and decimal marks to the language's."""
    # Each catalogue states its marks by translating this example.
    example = msg("Numbers are written like 1,234.5").render(language)
    marks = re.search("1(?P<thousands>.?)234(?P<decimal>.)5", example)
    if marks is None:
        raise ValueError(f"the catalogue of `{language}` has lost the digits of its example: {example}")
    return {ord(","): marks["thousands"], ord("."): marks["decimal"]}


def localise_number(text: str, language: str) -> str:
    """A number formatted the English way, with the language's decimal and thousands marks."""
    if language == ENGLISH:
        return text
    return text.translate(_number_marks(language))


def decimal_mark(language: str) -> str:
    return localise_number(".", language)


class _Formatter(string.Formatter):
    """Fills a template's fields in one language."""

    def __init__(self, language: str) -> None:
        self.language = language

    def get_field(
        self, field_name: str, args: Sequence[object], kwargs: Mapping[str, object]
    ) -> tuple[object, str]:
        # Templates also come from saved results, so a field is a plain key and never an attribute path.
        return kwargs.get(field_name, "{" + field_name + "}"), field_name

    def format_field(self, value: object, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.render(self.language)
        if isinstance(value, list | tuple):
            may_hold_commas = any(isinstance(item, float | Message) for item in value)
            separator = "; " if may_hold_commas else ", "
            return separator.join(self.format_field(item, format_spec) for item in value)
        if value is None:
            return "–"
        if isinstance(value, numbers.Real):
            if not format_spec and not isinstance(value, numbers.Integral):
                format_spec = ".6g"
            return localise_number(format(value, format_spec), self.language)
        return str(value)


def _to_json(value: object) -> object:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        # JSON has no way to write an infinity or a NaN.
        return float(value) if math.isfinite(value) else None
    return str(value)


def _from_json(value: object) -> object:
    if isinstance(value, dict):
        return Message.from_json(value)
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    return value
