"""Sentences for the analyst, kept as a template and its values so that they can be translated later."""

from __future__ import annotations

import numbers
import string
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "es")
LOCALE_FOLDER = Path(__file__).resolve().parent / "locale"


@cache
def catalogue(language: str) -> dict[str, str]:
    """English templates to their translations, from every .po file of the language."""
    if language == "en":
        return {}
    from babel.messages.pofile import read_po

    entries: dict[str, str] = {}
    for path in sorted((LOCALE_FOLDER / language).glob("*.po")):
        with path.open("rb") as file:
            entries.update({str(m.id): str(m.string) for m in read_po(file) if m.id and m.string})
    return entries


def localise_number(text: str, language: str) -> str:
    """A number formatted the English way, with the language's decimal and thousands marks."""
    return text.translate(str.maketrans(",.", ".,")) if language == "es" else text


class _Formatter(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def get_field(self, field_name: str, args: Any, kwargs: Any) -> tuple[Any, str]:
        # Templates also come from saved results, so a field is a plain key and never an attribute path.
        return kwargs.get(field_name, "{" + field_name + "}"), field_name

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.render(self.language)
        if isinstance(value, list | tuple):
            separator = "; " if any(isinstance(item, float | Message) for item in value) else ", "
            return separator.join(self.format_field(item, format_spec) for item in value)
        if value is None:
            return "–"
        if isinstance(value, numbers.Real):
            spec = format_spec or ("" if isinstance(value, numbers.Integral) else ".6g")
            return localise_number(format(value, spec), self.language)
        return str(value)


@dataclass(frozen=True)
class Message:
    template: str
    values: dict[str, Any] = field(default_factory=dict, hash=False)

    def render(self, language: str = "en") -> str:
        template = catalogue(language).get(self.template, self.template)
        return _Formatter(language).vformat(template, (), self.values)

    def __str__(self) -> str:
        return self.render()

    def to_json(self) -> dict[str, Any]:
        return {"template": self.template, "values": {k: _to_json(v) for k, v in self.values.items()}}

    @staticmethod
    def from_json(stored: dict[str, Any]) -> Message:
        return Message(stored["template"], {k: _from_json(v) for k, v in stored["values"].items()})


def _to_json(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if abs(float(value)) < float("inf") else None
    return str(value)


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return Message.from_json(value)
    return [_from_json(item) for item in value] if isinstance(value, list) else value


def msg(template: str, /, **values: Any) -> Message:
    """A translatable sentence. `template` must be a literal, so that it can be found in the source."""
    return Message(template, values)


def verbatim(text: str) -> Message:
    """The analyst's own words, or a name: never translated and never read as a template."""
    return Message("{text}", {"text": text})
