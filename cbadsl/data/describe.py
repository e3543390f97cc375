"""Tells the analyst how a table was understood, and what was left out of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from cbadsl.data.axes import Run
from cbadsl.data.grid import filled
from cbadsl.data.layout import Layout
from cbadsl.language.messages import Message, msg

_LISTED = 12


def describe(layout: Layout, columns: list[int], runs: list[Run], values: np.ndarray) -> Iterator[Message]:
    down, across = runs[: len(layout.keys)], runs[len(layout.keys) :]
    if layout.transposed:
        down, across = across, down
    if down:
        yield msg("rows run over {axes}", axes=[_spell(run) for run in down])
    if across:
        yield msg("columns run over {axes}", axes=[_spell(run) for run in across])
    if len(runs) == len(layout.keys):
        yield msg("the values are those headed `{heading}`", heading=layout.header[columns[0]].shown)
    elif unread := [layout.header[i].shown for i in sorted(set(layout.value_columns) - set(columns))]:
        yield msg("columns left out: {headings}", headings=_some(unread))
    spans = (c.shown for run in runs for x, c in zip(run.labels, run.cells, strict=True) if x.last > x.first)
    if spanning := list(dict.fromkeys(spans)):
        yield msg("the same values stand for every year of {labels}", labels=_some(spanning))
    if layout.filtered_out:
        yield msg("left out by `where`: {labels}", labels=_some(layout.filtered_out))
    if layout.summaries:
        yield msg(
            "left out as summaries: {labels}", labels=_some([filled(r)[0].shown for r in layout.summaries])
        )
    if layout.notes:
        yield msg("rows left out as titles or notes: {rows}", rows=_runs(row[0].row for row in layout.notes))
    missing = int(np.isnan(values).sum())
    yield msg("values read: {count:,}; missing: {missing:,}", count=values.size - missing, missing=missing)
    yield from value_range(values)


def value_range(values: np.ndarray) -> Iterator[Message]:
    if not np.isnan(values).all():
        yield msg("values go from {low:,.10g} to {high:,.10g}", low=np.nanmin(values), high=np.nanmax(values))


def _spell(run: Run) -> Message:
    plus = "+" * any(label.plus for label in run.labels)
    labels = ", ".join(_runs(x for label in set(run.labels) for x in label.values)) + plus
    return {
        "year": msg("year {labels}", labels=labels),
        "season": msg("season {labels}", labels=labels),
        "age": msg("age {labels}", labels=labels),
        "true_age": msg("true age {labels}", labels=labels),
    }[run.axis]


def _runs(numbers: Iterable[int]) -> list[str]:
    present = set(numbers)
    firsts = sorted(n for n in present if n - 1 not in present)
    lasts = sorted(n for n in present if n + 1 not in present)
    return _some([str(a) if a == b else f"{a}..{b}" for a, b in zip(firsts, lasts, strict=True)])


def _some(items: list[str]) -> list[str]:
    return items if len(items) <= _LISTED else [*items[: _LISTED - 1], "…", items[-1]]
