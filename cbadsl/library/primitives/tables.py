"""`read(...)` and `table(...)`: the analyst's tables, and their settings."""

from __future__ import annotations

from pydantic import ValidationError

from cbadsl.data.options import WORDS_OF_SETTINGS, ReadOptions
from cbadsl.data.read import pasted_table, read_table
from cbadsl.data.table import Table
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.axes import MAX_YEARS, Axes, Interval, whole_number
from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph.node import Constant, Identity, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg, verbatim
from cbadsl.library.primitives import needs, primitive, word
from cbadsl.library.table_layout import OtherAges, lay_out
from cbadsl.spec.draft import path_beside

MAX_TABLES = 1000
MAX_CELLS_READ = 2_000_000


def _descriptions() -> dict[str, str]:
    """The help text of each setting."""
    return {name: field.description or "" for name, field in ReadOptions.model_fields.items()}


@primitive(
    "read",
    msg(
        "A table from a file, named from the folder of the .stock file. `other_ages` is `drop`, or `sum` or "
        "`mean` to pool older ages into the model's last. `weighted_by` is a table of numbers at age for that mean."
    ),
    _descriptions,
)
def read(
    site: Site, file: Arg, *, other_ages: Arg | None = None, weighted_by: Arg | None = None, **settings: Arg
) -> Node:
    """The table in a file, as a constant over the model's dimensions."""
    name = _text(file)
    options = _options(site, settings)
    with located(name.span):
        found = read_table(path_beside(name), options, _unpeeled_dimensions(site.evaluator.axes), name.value)
    return _laid_out(site, found, other_ages, weighted_by)


@primitive(
    "table", msg("A table pasted between triple quotes. It takes the settings of `read`."), _descriptions
)
def table(
    site: Site, text: Arg, *, other_ages: Arg | None = None, weighted_by: Arg | None = None, **settings: Arg
) -> Node:
    """A pasted table, as a constant over the model's dimensions."""
    pasted = _text(text).inside
    found = pasted_table(pasted, _options(site, settings), _unpeeled_dimensions(site.evaluator.axes))
    return _laid_out(site, found, other_ages, weighted_by)


def _refuse_too_many_tables(site: Site, last: Table) -> None:
    """Limits what one file may read, since a function that reads a table does so at every call."""
    so_far = [found.table.surroundings for found in site.evaluator.found.tables]
    so_far.append(last.surroundings)
    cells = sum(len(whole.rows) * len(whole.header) for whole in so_far)
    if len(so_far) > MAX_TABLES or cells > MAX_CELLS_READ:
        cause = msg(
            "a file may read {tables:,} tables, of {cells:,} cells in all",
            tables=MAX_TABLES,
            cells=MAX_CELLS_READ,
        )
        raise error("too-large", cause, site.span, msg("read each table once, in the `data` block"))


def _unpeeled_years(axes: Axes) -> Dimension:
    """The years of the `stock` block, so that every retrospective peel reads a table in the same way."""
    return axes.year.only(range(axes.year.first, axes.last_year + axes.peel + 1))


def _unpeeled_dimensions(axes: Axes) -> dict[str, Dimension]:
    years = _unpeeled_years(axes)
    return axes.dims | {years.name: years}


def _text(argument: Arg) -> s.Text:
    """An argument that must be a text, with its place in the file."""
    value = argument.value()
    if not isinstance(value, str) or argument.span is None:
        raise needs(msg("text between double quotes"), argument.span)
    if isinstance(argument.written, s.Text):
        return argument.written
    return s.Text(argument.span, value)


def _options(site: Site, settings: dict[str, Arg]) -> ReadOptions:
    """The settings of one call, evaluated and checked."""
    dimension_names = Vocabulary(site.evaluator.axes.dims).names
    values = {}
    for name, argument in settings.items():
        values[name] = _setting(site, argument, WORDS_OF_SETTINGS.get(name, dimension_names))
    try:
        return ReadOptions.checked(values, dimension_names)
    except ValidationError as raised:
        raise _bad_setting(raised, settings) from None


def _setting(site: Site, argument: Arg, words: tuple[str, ...]) -> object:
    """One setting as plain Python: a text, a number, or a list of them."""
    evaluator = site.evaluator
    written = argument.written
    if isinstance(written, s.ListOf):
        items = [evaluator.written(item, argument.scope) for item in written.items]
        return [_setting(site, item, words) for item in items]
    if isinstance(written, s.Name) and written.name in words:
        # `across = age` needs no quotes.
        return written.name

    value = argument.value()
    with located(argument.span):
        if isinstance(value, Dimension):
            dimension = _unpeeled_years(evaluator.axes) if value == evaluator.axes.year else value
            return list(dimension.labels)
        if isinstance(value, Interval) and value.first and value.last:
            first = whole_number(value.first)
            last = min(whole_number(value.last), first + MAX_YEARS)
            return list(range(first, last + 1))
        if isinstance(value, Node) and value.is_constant and not value.dims:
            number = float(start_value(value))
            return int(number) if number.is_integer() else number
    return value


def _bad_setting(raised: ValidationError, settings: dict[str, Arg]) -> InputError:
    """The error for the first setting that is wrong, with its choices or else its help text."""
    failure = raised.errors()[0]
    name = str(failure["loc"][0]) if failure["loc"] else next(iter(settings))
    span = settings[name].span
    cause = msg("`{name}` cannot be `{value}`", name=name, value=span.text if span else "")
    choices = failure.get("ctx", {}).get("expected")
    if not choices:
        return error("bad-value", cause, span, verbatim(_descriptions()[name]))
    hint = msg("the choices are: {names}", names=choices.replace(" or ", ", "))
    return error("bad-value", cause, span, hint)


def _laid_out(site: Site, found: Table, other_ages: Arg | None, weighted_by: Arg | None) -> Node:
    """The node of a table, with the ages that the model lacks treated as the two settings say."""
    _refuse_too_many_tables(site, found)
    rule = OtherAges(word(other_ages, *(rule.value for rule in OtherAges))) if other_ages else None
    if weighted_by and rule is not OtherAges.MEAN:
        cause = msg("`{name}` has no effect without `{other}`", name="weighted_by", other="other_ages = mean")
        raise error("bad-argument", cause, weighted_by.span)
    counts = _table_of_counts(weighted_by) if weighted_by else None
    return lay_out(site, found, rule, counts)


def _table_of_counts(argument: Arg) -> Table:
    """The table behind a name, with the older ages that the name itself no longer has."""
    parts = postorder([argument.node()])
    arrays = [part for part in parts if part.dims and not part.args]
    is_one_scaled_array = len(arrays) == 1 and all(map(_only_scales, parts))
    counts = arrays[0].table if is_one_scaled_array else None
    if counts is None or counts.dim(Role.AGE) is None or (counts.values < 0).any():
        raise needs(msg("a table of numbers at age"), argument.span)
    return counts


def _only_scales(node: Node) -> bool:
    """Whether a node is a constant, a name, a unit or a product, none of which changes the shares of ages."""
    return isinstance(node.operation, Constant | Identity) or node.operator is Operator.MULTIPLY
