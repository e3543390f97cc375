"""`read(...)` and `table(...)`: the analyst's tables, laid over the model's years and ages."""

from __future__ import annotations

from typing import Any

import numpy as np
from pydantic import ValidationError

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import pasted_table, read_table
from cbadsl.data.table import Table
from cbadsl.graph.axes import MAX_YEARS, Axes, Interval, whole_number
from cbadsl.graph.dimensions import Dim, spell_labels
from cbadsl.graph.functions import Arg, Site
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg, verbatim
from cbadsl.library.primitives import primitive, word
from cbadsl.spec.draft import path_beside

MAX_TABLES = 1000
MAX_CELLS_READ = 2_000_000


def _settings() -> dict[str, str]:
    return {name: field.description or "" for name, field in ReadOptions.model_fields.items()}


@primitive(
    "read",
    msg(
        "A table from a file, named from the folder of the .stock file. `other_ages` is `drop`, or `sum` to add "
        "older ages into the model's last."
    ),
    _settings,
)
def read(site: Site, file: Arg, *, other_ages: Arg | None = None, **settings: Arg) -> Node:
    name = _text(file)
    options = _options(site, settings)
    with located(name.span):
        _count(site)
        found = read_table(path_beside(name), options, _labels(site.evaluator.axes), name.value)
    return _laid_out(site, found, other_ages)


@primitive("table", msg("A table pasted between triple quotes. It takes the settings of `read`."), _settings)
def table(site: Site, text: Arg, *, other_ages: Arg | None = None, **settings: Arg) -> Node:
    _count(site)
    found = pasted_table(_text(text).inside, _options(site, settings), _labels(site.evaluator.axes))
    return _laid_out(site, found, other_ages)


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
        if isinstance(value, Dim):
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


def _laid_out(site: Site, found: Table, other_ages: Arg | None) -> Node:
    """Cells that the table lacks are missing, so that a formula which needs one is refused by name."""
    axes, values = site.evaluator.axes, found.values
    rule = word(other_ages, "drop", "sum") if other_ages else None
    dims = tuple(map(axes.named, found.dims))
    for axis, (dim, own) in enumerate(zip(dims, found.labels, strict=True)):
        _check_labels(found, dim, own, rule, axes)
        source = np.moveaxis(values, axis, 0)
        laid = np.full((len(dim), *source.shape[1:]), np.nan)
        shared = [label for label in own if label in dim.labels]
        laid[list(dim.positions(shared))] = source[list(Dim(dim.name, own).positions(shared))]
        if dim.name == "age" and rule == "sum" and own[-1] > dim.labels[-1]:
            laid[-1] = source[np.array(own) >= dim.labels[-1]].sum(axis=0)
        values = np.moveaxis(laid, 0, axis)
    name = (site.address or found.name).removeprefix("data.")
    node = constant(values, dims, table=found, span=site.span, hint=name)
    site.evaluator.found.tables.append((name, found, node))
    return node


def _check_labels(found: Table, dim: Dim, own: tuple[int, ...], rule: str | None, axes: Axes) -> None:
    extra = dim.lacks(own)
    if rule == "sum" and dim.name == "age":
        extra = [age for age in extra if age < dim.labels[0]]
    if len(extra) == len(own) or (
        extra and dim.name != "year" and not (dim.name == "age" and rule == "drop")
    ):
        cause = msg(
            "{file} has {dimension} {labels}, outside the model's {model}",
            file=found.name,
            dimension=dim.name,
            labels=spell_labels(extra),
            model=spell_labels(dim.labels),
        )
        if dim.name == "year" and axes.peel:
            return
        hint = msg("add `other_ages = drop`, or `other_ages = sum` to pool the older ones")
        raise error("unknown-label", cause, None, hint if dim.name == "age" else None)
    if dim.name == "age" and found.plus_group and own[-1] < dim.labels[-1]:
        cause = msg(
            "{file} ends in the plus group {age}+, but the model has older ages", file=found.name, age=own[-1]
        )
        hint = msg("make the two agree; or take the + from the heading, if the model pools those ages itself")
        raise error("plus-group", cause, None, hint)
