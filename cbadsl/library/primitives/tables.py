"""`read(...)` and `table(...)`: the analyst's tables, and their settings."""

from __future__ import annotations

from typing import Any

from pydantic import ValidationError

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import pasted_table, read_table
from cbadsl.data.table import Table
from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import MAX_YEARS, Axes, Interval, whole_number
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg, verbatim
from cbadsl.library.primitives import primitive, word
from cbadsl.library.table_layout import lay_out
from cbadsl.spec.draft import path_beside

MAX_TABLES = 1000
MAX_CELLS_READ = 2_000_000


def _settings() -> dict[str, str]:
    return {name: field.description or "" for name, field in ReadOptions.model_fields.items()}


@primitive(
    "read",
    msg(
        "A table from a file, named from the folder of the .stock file. `other_ages` is `drop`, or `sum` or "
        "`mean` to pool older ages into the model's last. `weighted_by` is a table of numbers at age for that mean."
    ),
    _settings,
)
def read(
    site: Site, file: Arg, *, other_ages: Arg | None = None, weighted_by: Arg | None = None, **settings: Arg
) -> Node:
    name = _text(file)
    options = _options(site, settings)
    with located(name.span):
        _count(site)
        found = read_table(path_beside(name), options, _labels(site.evaluator.axes), name.value)
    return _laid_out(site, found, other_ages, weighted_by)


@primitive("table", msg("A table pasted between triple quotes. It takes the settings of `read`."), _settings)
def table(
    site: Site, text: Arg, *, other_ages: Arg | None = None, weighted_by: Arg | None = None, **settings: Arg
) -> Node:
    _count(site)
    found = pasted_table(_text(text).inside, _options(site, settings), _labels(site.evaluator.axes))
    return _laid_out(site, found, other_ages, weighted_by)


def _count(site: Site) -> None:
    """A function that reads a table does so at every call."""
    tables = site.evaluator.found.tables
    cells = sum(len(table.surroundings.rows) * len(table.surroundings.header) for _, table, _ in tables)
    if len(tables) >= MAX_TABLES or cells > MAX_CELLS_READ:
        cause = msg(
            "a file may read {tables:,} tables, of {cells:,} cells in all",
            tables=MAX_TABLES,
            cells=MAX_CELLS_READ,
        )
        raise error("too-large", cause, site.span, msg("read each table once, in the `data` block"))


def _labels(axes: Axes) -> dict[str, tuple[int, ...]]:
    labels = {name: dim.labels for name, dim in axes.dims.items() if name != "true_age"}
    return labels | {"year": tuple(range(axes.year.labels[0], axes.last_year + axes.peel + 1))}


def _text(argument: Arg) -> s.Text:
    value = argument.value()
    if not isinstance(value, str) or argument.span is None:
        raise error(
            "bad-value", msg("{what} is needed here", what=msg("text between double quotes")), argument.span
        )
    return argument.written if isinstance(argument.written, s.Text) else s.Text(argument.span, value)


def _setting(site: Site, argument: Arg) -> Any:
    written = argument.written
    if isinstance(written, s.ListOf):
        return [_setting(site, site.evaluator.written(item, argument.scope)) for item in written.items]
    if isinstance(written, s.Name) and written.name in ("year", "season", "age", "true_age"):
        return written.name
    value = argument.value()
    with located(argument.span):
        if isinstance(value, Dimension):
            whole_years = value == site.evaluator.axes.year
            return list(_labels(site.evaluator.axes)["year"] if whole_years else value.labels)
        if isinstance(value, Interval) and value.first and value.last:
            first, last = whole_number(value.first), whole_number(value.last)
            return list(range(first, min(last, first + MAX_YEARS) + 1))
        if isinstance(value, Node) and value.is_constant and not value.dims:
            number = float(start_value(value))
            return int(number) if number.is_integer() else number
    return value


def _options(site: Site, settings: dict[str, Arg]) -> ReadOptions:
    try:
        return ReadOptions(**{name: _setting(site, argument) for name, argument in settings.items()})
    except ValidationError as raised:
        failure = raised.errors()[0]
        name = str(failure["loc"][0]) if failure["loc"] else next(iter(settings))
        span = settings[name].span
        cause = msg("`{name}` cannot be `{value}`", name=name, value=span.text if span else "")
        choices = failure.get("ctx", {}).get("expected")
        hint = msg("the choices are: {names}", names=choices.replace(" or ", ", ")) if choices else None
        raise error("bad-value", cause, span, hint or verbatim(_settings()[name])) from None


def _laid_out(site: Site, found: Table, other_ages: Arg | None, weighted_by: Arg | None) -> Node:
    rule = word(other_ages, "drop", "sum", "mean") if other_ages else None
    if weighted_by and rule != "mean":
        cause = msg("`{name}` has no effect without `{other}`", name="weighted_by", other="other_ages = mean")
        raise error("bad-argument", cause, weighted_by.span)
    counts = _table_of_counts(weighted_by) if weighted_by else None
    return lay_out(site, found, rule, counts)


def _table_of_counts(argument: Arg) -> Table:
    """The table behind a name, with the older ages that the name itself no longer has."""
    parts = postorder([argument.node()])
    arrays = [part for part in parts if part.dims and not part.args]
    is_only_scaled = all(part.op in ("name", "call", "multiply", "constant") for part in parts)
    counts = arrays[0].attrs.get("table") if len(arrays) == 1 and is_only_scaled else None
    if counts is None or "age" not in counts.dims or (counts.values < 0).any():
        cause = msg("{what} is needed here", what=msg("a table of numbers at age"))
        raise error("bad-value", cause, argument.span)
    return counts
