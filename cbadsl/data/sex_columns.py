"""Tables with the classes of both sexes in one row: `f20 f22 m20 m22`, or `Hembras` and `Machos` above their bins."""

from __future__ import annotations

import re
from dataclasses import replace

from cbadsl.data.column_names import column_names
from cbadsl.data.grid import Cell, Grid, Row
from cbadsl.data.header import Sections
from cbadsl.data.vocabulary import FurtherDimension
from cbadsl.dimensions import Label

_SEX_AND_CLASS = re.compile(r"([^\W\d_]+)[ _.]?([<>≥=]*\d.*)")


def with_a_row_for_each_sex(sections: Sections, grid: Grid, sexes: FurtherDimension) -> Sections:
    """The table with a column of sexes, if both have the same classes side by side; otherwise as it is."""
    names = column_names(sections, grid.origin, has_columns_aligned=not grid.is_spaced)
    # For each sex, its columns and the heading of each without the sex.
    classes: dict[Label, dict[int, Cell]] = {}
    for index, (heading, lines) in enumerate(zip(sections.header, names.lines, strict=True)):
        if found := _sex_and_class(heading, lines, sexes):
            classes.setdefault(found[0], {})[index] = found[1]
    headings = [[cell.text for cell in own.values()] for own in classes.values()]
    if len(headings) != 2 or headings[0] != headings[1] or len(headings[0]) < 2:
        return sections

    first_sex = next(iter(classes.values()))
    start = min(first_sex)
    others = [
        index for index in range(len(sections.header)) if not any(index in own for own in classes.values())
    ]

    def laid_out(row: Row, sex: str, own: Row) -> Row:
        # The sex stands straight after the first label, so that a column such as `samples` does not part them.
        shared = [row[index] for index in others]
        return [*shared[:1], row[start]._replace(text=sex, number=None), *shared[1:], *own]

    body = []
    for row in sections.body:
        if len(row) <= start:
            body.append(row)
            continue
        if len(row) != len(sections.header):
            # It is refused as ragged, or padded, where the table is read as it stands.
            return sections
        body += [laid_out(row, str(sex), [row[index] for index in own]) for sex, own in classes.items()]
    header = laid_out(sections.header, sexes.name, list(first_sex.values()))
    return replace(sections, header=header, body=body, titles=[], upper_headings=[])


def _sex_and_class(heading: Cell, lines: Row, sexes: FurtherDimension) -> tuple[Label, Cell] | None:
    joined = _SEX_AND_CLASS.fullmatch(heading.text)
    if joined and (sex := sexes.label(joined[1])):
        return sex, heading._replace(text=joined[2])
    for line in lines:
        if line is not heading and heading.text and (sex := sexes.label(line.text)):
            return sex, heading
    return None
