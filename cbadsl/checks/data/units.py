"""A table against the unit that the file gives it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from cbadsl.data.grid import Cell, filled
from cbadsl.data.headings import bare_words, simplify
from cbadsl.data.numbers import is_number
from cbadsl.data.table import Surroundings
from cbadsl.graph.node import postorder, unwrapped
from cbadsl.graph.units import FISH, MASS, UNITS, Unit, resolve_unit
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.language.thousands import UNITS_IN_THOUSANDS
from cbadsl.model.model import Model

# How headings write each multiple and each unit of mass, in English and Spanish.
# The largest comes first, since `miles de millones` holds the words of the others.
_MULTIPLES = {
    1e9: r"\b(?:miles de millones|mil millones|(?:x ?)?(?:10\^9|10⁹|1e\+?0?9))\b",
    1e6: r"\b(?:millones|millon|millions?|mill|(?:x ?)?(?:10\^6|10⁶|1e\+?0?6)|x ?1[., ]?000[., ]?000)\b",
    1e3: r"\b(?:miles|mil|thousands?|x ?1[., ]?000|1000(?= (?:t|kg))|000|(?:x ?)?(?:10\^3|10³|1e\+?0?3))\b",
}
_MASSES = {
    "kt": "kt",
    "t": "t|tn|tmb?|tons?|tns|tonnes?|toneladas?",
    "kg": "kgr?s?|kilos?|kilogramos?|kilograms?",
    "g": "g|grs?|gramos?|grams?",
}
_RATIO = re.compile(r"/|\b(?:per|por|cpue)\b")
_SINGLE_FISH = re.compile(r"\((?:en |n\S{0,5} (?:de )?)?(?:ejemplares|individuos|individuals)\)")
_LONGEST_HEADING = 200
_HEADINGS_OF_UNITS = ("unit", "units", "unidad", "unidades", "unidad de medida")
# A unit in a sentence follows `en`, a bracket or a comma: `Desembarques por puerto, en miles de toneladas`.
# The G of `Pérez, G.` is no gram.
_ANY_MULTIPLE = "|".join(_MULTIPLES.values())
_ANY_MASS = "|".join(_MASSES.values())
_BARE_MULTIPLE = re.compile(rf"\((?:en |in )?({_ANY_MULTIPLE})\)")
_UNIT_IN_SENTENCE = re.compile(
    r"(?:^|[(\[] ?|\b(?:en|in) |[,:;] (?![gt]\.))"
    rf"((?:{_ANY_MULTIPLE})(?:\.? (?:de |of )?(?:{_ANY_MASS})\b)?|(?:{_ANY_MASS})\b(?: (?=x)(?:{_ANY_MULTIPLE}))?)"
    r"(?P<ratio> ?/| (?:por|per) (?:hora|hour|lance|haul|tow|dia|day|viaje|trip|km|mn|nm))?"
)


class _Stated(NamedTuple):
    """A cell that names a unit, and one of that unit in tonnes or fish."""

    cell: Cell
    words: str
    scale: float


def refuse_doubtful_thousands(model: Model) -> None:
    """Refuses `11.609` tonnes or fish, which is as likely to be thousands. Grams with three decimals are common."""
    in_large_units = [node for node, unit in model.found.with_units if unit.span.text in UNITS_IN_THOUSANDS]
    errors = []
    for node in postorder(in_large_units):
        if node.table is not None and node.table.unless_large:
            errors.append(node.table.unless_large)
    if errors:
        raise InputError(*dict.fromkeys(errors))


def audit(model: Model) -> Iterator[Problem]:
    """Warns of a table whose headings, formats, title or notes name another unit than the file gives it."""
    for node, written_unit in model.found.with_units:
        table = unwrapped(node).table
        if table is None:
            continue
        unit, scale = resolve_unit(written_unit)
        # A title speaks of the whole table, so it counts only for columns that name no unit themselves.
        around = table.surroundings
        stated = list(_stated_by_columns(around, unit)) or _stated_by_notes(around, unit)
        stated = stated or _stated_as_single_fish(around, unit)
        if all(found.scale == 1 for found in stated):
            stated = _stated_as_bare_multiple(around, unit) or stated
        stated += _stated_in_rows(around, unit)
        other = next((found for found in stated if not math.isclose(found.scale, scale)), None)
        if other is None:
            continue
        cause = msg(
            "`{text}` names another unit than `in {unit}`", text=other.words, unit=written_unit.span.text
        )
        names = [
            name for name, (kind, size) in UNITS.items() if kind == unit and math.isclose(size, other.scale)
        ]
        hint = msg("if the table is right, write `in {unit}`", unit=names[0]) if names else None
        yield table.origin.problem("unit-in-heading", other.cell, cause, hint)


def _stated_by_columns(around: Surroundings, unit: Unit) -> Iterator[_Stated]:
    """The units in the headings and the formats of the columns that are read, and in a column of units."""
    cells = [cell for column in around.read for cell in around.heading_lines[column]]
    for column, heading in enumerate(around.header):
        if bare_words(heading.text) in _HEADINGS_OF_UNITS:
            cells += {row[column].text: row[column] for row in reversed(around.rows)}.values()
    # A unit alone in a column that is read, where it changes part of the way down.
    columns_read = {around.header[column].column for column in around.read}
    for row in around.notes:
        cells += [cell for cell in row if cell.column in columns_read and cell.text.startswith("(")]
    for cell in cells:
        if not is_number(cell.text) and (scale := _scale_named_by(cell.text, unit)):
            yield _Stated(cell, cell.shown, scale)
    for shown, cell in around.shown_units.items():
        if scale := _scale_named_by(shown.words, unit):
            words = f"{cell.number / shown.divisor:.10g} {shown.words}" if cell.number else shown.words
            yield _Stated(cell, words, scale / shown.divisor)


def _stated_by_notes(around: Surroundings, unit: Unit) -> list[_Stated]:
    """The unit in the corner, the titles and the notes. If they name several, any may be this column's."""
    of_columns = {cell for lines in around.heading_lines[1:] for cell in lines}
    stated = []
    for row in [around.header[:1], *around.notes]:
        cells = [cell for cell in filled(row) if cell not in of_columns]
        sentence = _plain(" ".join(cell.text for cell in cells))
        for found in _UNIT_IN_SENTENCE.finditer(sentence):
            if not found["ratio"] and (scale := _scale_named_by(found[1], unit)):
                stated.append(_Stated(cells[0], found[1], scale))
    return stated if len({found.scale for found in stated}) == 1 else []


def _stated_in_rows(around: Surroundings, unit: Unit) -> Iterator[_Stated]:
    """The unit of a single row, in its name or in a remark: `Callao (kg)`, `en kg`."""
    others = [column for column in range(len(around.header)) if column not in around.read]
    cells = {row[column].text: row[column] for row in reversed(around.rows) for column in others}
    for text, cell in cells.items():
        for found in () if is_number(text) else _UNIT_IN_SENTENCE.finditer(_plain(text)):
            # A letter alone may be the code of a gear.
            is_introduced = found.start(1) > 0
            if is_introduced and not found["ratio"] and (scale := _scale_named_by(found[1], unit)):
                yield _Stated(cell, cell.shown, scale)


def _stated_as_bare_multiple(around: Surroundings, unit: Unit) -> list[_Stated]:
    """A heading such as `Captura (miles)` over a mass, which is taken to count tonnes."""
    stated = []
    cells = [cell for column in around.read for cell in around.heading_lines[column]]
    for cell in cells if unit == MASS else ():
        found = _BARE_MULTIPLE.search(_plain(cell.text))
        if found and not _scale_named_by(cell.text, MASS) and (scale := _scale_named_by(found[1], FISH)):
            stated.append(_Stated(cell, cell.shown, scale))
    return stated


def _stated_as_single_fish(around: Surroundings, unit: Unit) -> list[_Stated]:
    """A heading such as `Captura (n° de ejemplares)`. It counts only if nothing names a multiple."""
    cells = [cell for column in around.read for cell in around.heading_lines[column]]
    cells += [cell for row in around.notes for cell in filled(row)]
    if unit != FISH or any(re.search(_ANY_MULTIPLE, _plain(cell.text)) for cell in cells):
        return []
    return [_Stated(cell, cell.shown, 1) for cell in cells if _SINGLE_FISH.search(_plain(cell.text))]


def _plain(text: str) -> str:
    return simplify(text[:_LONGEST_HEADING]).replace("×", "x")


def _scale_named_by(heading: str, unit: Unit) -> float | None:
    """One of the heading's unit, in tonnes or fish. None unless it plainly names a unit of this kind."""
    heading = _plain(heading)
    multiples = []
    rest = heading
    for factor, words in _MULTIPLES.items():
        rest, count = re.subn(words, "", rest)
        if count:
            multiples.append(factor)
    masses = []
    for name, words in _MASSES.items():
        if re.search(rf"(?:^|[ (\[])(?:{words})(?:[.)\]]|$| ?[x*] ?10| metricas)", heading):
            _, tonnes = UNITS[name]
            masses.append(tonnes)
    if _RATIO.search(heading) or len(masses) > 1 or len(multiples) > 1:
        return None
    if unit == MASS and masses:
        return math.prod([*masses, *multiples])
    if unit == FISH and multiples and not masses:
        return multiples[0]
    return None
