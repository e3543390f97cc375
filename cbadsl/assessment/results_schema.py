"""Writes the JSON Schema of results.json, and the manual's tables of it, from the classes that declare it.

Run `python tasks.py refresh` at the top of the repository after changing any of them.
"""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Mapping
from pathlib import Path

from pydantic import JsonValue
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from cbadsl.assessment.results_file import all_family_sections, sections_of_family
from cbadsl.families import family_names
from cbadsl.results.advice import Advice
from cbadsl.results.record import FamilySection, Record
from cbadsl.results.run import Results
from cbadsl.results.values import KIND_KEYWORD

SCHEMA_FILE = Path("docs/results.schema.json")
MANUAL_PAGE = Path("docs/results.md")

_GENERATED_TABLES = re.compile(
    r"(?<=<!-- generated tables -->\n).*(?=<!-- end of generated tables -->)", re.S
)


def _reference(kind: str) -> JsonValue:
    return {"$ref": f"#/$defs/{kind}"}


def _list_of(kind: str) -> JsonValue:
    return {"type": "array", "items": _reference(kind)}


# The kinds of value in `cbadsl.results.values`, which pydantic knows only by name.
_KINDS: dict[str, JsonValue] = {
    "Number": {"description": "`null` if it is missing or not finite.", "type": ["number", "null"]},
    "Finite": {"type": "number"},
    "Numbers": {"type": "array", "items": {"type": ["number", "null"]}},
    "Rows": _list_of("Numbers"),
    "Cells": {
        "description": "A number, or lists of numbers nested to any depth.",
        "type": ["number", "null", "array"],
        "items": _reference("Cells"),
    },
    "WholeNumbers": {"type": "array", "items": {"type": "integer"}},
    "Label": {"type": ["number", "string"]},
    "Labels": _list_of("Label"),
    "Sentence": {
        "description": "An English template, and the values of its fields.",
        "type": "object",
        "properties": {"template": {"type": "string"}, "values": {"type": "object"}},
        "required": ["template", "values"],
    },
    "Formula": {
        "description": 'A typeset formula, as a tree of lists such as ["frac", over, under].',
        "type": "array",
        "prefixItems": [{"type": "string"}],
        "minItems": 1,
    },
}


class _PlainSchema(GenerateJsonSchema):
    """A schema without titles that repeat each key, and without defaults: an absent key has no value."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])


def json_schema() -> dict[str, JsonValue]:
    """The schema of the whole file, with the sections of every family."""
    sections = all_family_sections()
    records: list[type[Record]] = [Results, *sections]
    references, generated = models_json_schema(
        [(record, "validation") for record in records], schema_generator=_PlainSchema
    )
    definitions = generated["$defs"] | _KINDS
    whole = definitions.pop(Results.__name__)
    for section in sections:
        whole["properties"][section.key] = references[section, "validation"]
    text = json.dumps({"$schema": _PlainSchema.schema_dialect, **whole, "$defs": definitions})
    schema: dict[str, JsonValue] = json.loads(text.replace(f'"{KIND_KEYWORD}": "', '"$ref": "#/$defs/'))
    return schema


def schema_text() -> str:
    return json.dumps(json_schema(), ensure_ascii=False, indent=1) + "\n"


def _summary(section: type[FamilySection]) -> str:
    return inspect.cleandoc(section.__doc__ or "").partition("\n")[0]


def _descriptions(record: type[Record]) -> dict[str, str]:
    return {name: field.description or "" for name, field in record.model_fields.items()}


def _table(heading: str, descriptions: Mapping[str, str]) -> str:
    rows = [f"| `{key}` | {description} |\n" for key, description in descriptions.items()]
    return f"| {heading} | holds |\n|---|---|\n{''.join(rows)}"


def manual_tables() -> str:
    """The sections of the file, and the keys of the advice, as Markdown."""
    sections = _descriptions(Results)
    for family in family_names():
        for section in sections_of_family(family):
            sections[section.key] = f"Only with `model = {family}`. {_summary(section)}"
    return f"\n{_table('section', sections)}\n{_table('in each `advice`', _descriptions(Advice))}\n"


def with_current_tables(page: str) -> str:
    """The manual's page, with the tables between its two marks written anew."""
    updated, count = _GENERATED_TABLES.subn(lambda _: manual_tables(), page)
    if not count:
        raise ValueError("the page lacks the marks around its generated tables")
    return updated


def main() -> None:
    page = with_current_tables(MANUAL_PAGE.read_text(encoding="utf-8"))
    MANUAL_PAGE.write_text(page, encoding="utf-8", newline="\n")
    SCHEMA_FILE.write_text(schema_text(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
