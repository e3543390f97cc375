"""Guesses what separates the columns of a text, from the lines that hold figures."""

from __future__ import annotations

import re

from cbadsl.data.decimal_mark import declared_decimal
from cbadsl.data.grid import INVISIBLE, SPACE, parse_range
from cbadsl.data.headings import row_label
from cbadsl.data.numbers import is_number
from cbadsl.data.options import ReadOptions
from cbadsl.language.source import Span

_QUOTED = re.compile(r'"[^"\n]*"')
_DIGIT = re.compile(r"[0-9]")
_SAMPLED_LINES = 60
_SAMPLED_CHARACTERS = 2000


def guess_separator(span: Span, options: ReadOptions) -> str:
    """The mark that best cuts the text into numbers."""
    lines = _sample(span, options)
    if declared_decimal(options) == "," and all(is_number(line.strip()) for line in lines):
        # One column of numbers with decimal commas.
        return SPACE
    by_comma = _numbers_per_line(lines, ",")
    by_space = _numbers_per_line(lines, None)
    most_lines_cut = max(sum(map(bool, by_comma)), sum(map(bool, by_space)))

    # These marks never stand inside a number, so they win if they cut even half as many lines into figures.
    for separator in ";|\t":
        lines_cut = sum(map(bool, _numbers_per_line(lines, separator)))
        if lines_cut == 0 or 2 * lines_cut < most_lines_cut:
            continue
        is_only_padding = separator == "\t" and (
            _mixes_tabs_and_spaces(lines) or sum(by_comma) > sum(by_space)
        )
        if not is_only_padding:
            return separator

    if not any(by_comma):
        return SPACE
    if not any(by_space):
        return ","
    # `1990,11 609,5` and `1990 11,5` both cut either way: the right cut breaks no number.
    return "," if _broken_numbers(lines, ",") <= _broken_numbers(lines, None) else SPACE


def _sample(span: Span, options: ReadOptions) -> list[str]:
    """The first lines that hold figures, with each quoted cell reduced to a digit or a letter."""
    lines = span.text.split("\n")
    if options.cells:
        rows, _ = parse_range(options.cells)
        lines = lines[max(0, rows.start - span.line) : max(0, rows.stop - span.line)]
    with_figures = [line for line in lines if _DIGIT.search(line)][:_SAMPLED_LINES]
    return [_QUOTED.sub(_placeholder, line[:_SAMPLED_CHARACTERS]).strip(" ") for line in with_figures]


def _placeholder(quoted: re.Match[str]) -> str:
    return " 0" if is_number(quoted[0][1:-1]) else "x"


def _numbers_per_line(lines: list[str], separator: str | None) -> list[int]:
    """How many numbers a separator cuts out of each line. None stands for any spaces."""
    counts = []
    for line in lines:
        cells = line.split(separator)
        if len(cells) > 1:
            counts.append(sum(is_number(cell.strip(INVISIBLE)) for cell in cells))
        else:
            counts.append(0)
    return counts


def _broken_numbers(lines: list[str], separator: str | None) -> int:
    """How many pieces start with a digit, but are neither a number nor a label."""
    pieces = (piece.strip(INVISIBLE) for line in lines for piece in line.split(separator))
    return sum(piece[:1].isdigit() and not _is_number_or_label(piece) for piece in pieces)


def _is_number_or_label(piece: str) -> bool:
    return (is_number(piece) and not piece.endswith(",")) or row_label(piece) is not None


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether some text between two tabs is several numbers."""
    cells = (cell.strip() for line in lines for cell in line.split("\t"))
    return any(" " in cell and not is_number(cell) and all(map(is_number, cell.split())) for cell in cells)
