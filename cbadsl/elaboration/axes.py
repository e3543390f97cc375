"""The dimensions of one model, and what a written label or range means among them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cbadsl.dimensions import LENGTH_NAME, TRUE_AGE, Dimension, Dimensions, Label, Role, ordered
from cbadsl.elaboration.structure import groups_and_lengths, season_lengths
from cbadsl.graph.node import Constant, Labels, Node, postorder
from cbadsl.graph.units import LENGTH, PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS
from cbadsl.spec.blocks.stock import StockBlock
from cbadsl.spec.length_bins import LengthBins

MAX_YEARS = 2000
MAX_AGES = 500
MAX_YEARS_BY_AGES = 100_000
_LABELS_STAY_UNDER = 10_000

# Labels choose cells (`x[…]`), say what an estimate runs over (`over = …`), or head a piece of `by … { … }`.
Purpose = Literal["index", "over", "piece"]


@dataclass(frozen=True)
class Interval:
    """`first..last`; either end may be open."""

    first: Node | None
    last: Node | None
    written: s.Range | None = None

    @property
    def ends(self) -> list[Node]:
        """The ends that are not open."""
        return [end for end in (self.first, self.last) if end is not None]


# One number, a range of numbers, or a word.
WrittenLabels = Node | Interval | str


class MovedRange(NamedTuple):
    """A written range of years that a retrospective peel changed."""

    first: int
    last: int
    new_first: int
    new_last: int


def _plain_number(node: Node) -> float | None:
    if node.is_constant and not node.dims and node.unit.agrees(PLAIN):
        return float(start_value(node))
    return None


def whole_number(node: Node) -> int:
    """The value of a node that must be one whole number, known before the fit."""
    value = _plain_number(node)
    if value is None or not value.is_integer():
        raise error("bad-value", msg("{what} is needed here", what=msg("a whole number")))
    return int(value)


def dimension_standing_for(value: object) -> Dimension | None:
    """The dimension of `age` or `length`, which are numbers in a formula and also name their dimensions."""
    if not isinstance(value, Node) or len(value.dims) != 1:
        return None
    operation = value.operation
    is_mid_bin = isinstance(operation, Constant) and operation.label_of == value.dims[0].name
    return value.dims[0] if is_mid_bin or isinstance(operation, Labels) else None


def _dimension_named_in(node: Node) -> str | None:
    """The dimension that a label is counted from. `last_year - 9` is a year, even if it could be an age."""
    for part in postorder([node]):
        if isinstance(part.operation, Constant) and part.operation.label_of:
            return part.operation.label_of
    return None


def _averaged_ranges(formulas: Iterable[tuple[str, s.Expr]]) -> frozenset[s.Syntax]:
    """The ranges inside a `mean(…)`, and those that are a key's whole value, as in `average_over`."""
    found: list[s.Syntax] = []
    for address, formula in formulas:
        for part in s.walk(formula):
            if isinstance(part, s.Call) and part.function_name == "mean":
                found += s.walk(part)
        is_key_of_a_block = "." in address
        if is_key_of_a_block:
            found.append(formula)
    return frozenset(part for part in found if isinstance(part, s.Range))


def _stock_dimensions(stock: StockBlock, peel: int) -> list[Dimension]:
    """The years, seasons and ages that the `stock` block declares."""
    years = range(stock.years.first, stock.years.last + 1 - peel)
    ages = range(stock.ages.first, stock.ages.last + 1) if stock.ages else range(0)
    # Not len(), which cannot count a range as long as a file may write.
    year_count = years.stop - years.start
    age_count = ages.stop - ages.start
    if year_count > MAX_YEARS or age_count > MAX_AGES or year_count * age_count > MAX_YEARS_BY_AGES:
        cause = msg(
            "a model may have {years:,} years, {ages:,} ages and {cells:,} years by ages",
            years=MAX_YEARS,
            ages=MAX_AGES,
            cells=MAX_YEARS_BY_AGES,
        )
        raise error("too-large", cause, stock.span_of("ages" if age_count > MAX_AGES else "years"))
    if year_count < 2 or stock.years.plus_group or max(years.stop, ages.stop) > _LABELS_STAY_UNDER:
        raise error("bad-value", msg("these are not the years and ages of a stock"), stock.span_of("years"))

    dims = [Dimension.of(Role.YEAR, years)]
    if stock.seasons:
        dims.append(Dimension.of(Role.SEASON, range(1, stock.seasons + 1)))
    if ages:
        dims.append(Dimension.of(Role.AGE, ages))
        dims.append(Dimension(TRUE_AGE, Role.AUXILIARY, tuple(ages)))
    return dims + groups_and_lengths(stock)


@dataclass(frozen=True)
class Axes:
    """A model's dimensions by name, and how its fish are counted."""

    dims: dict[str, Dimension]
    plus_group: bool
    # The unit in which numbers of fish are shown.
    numbers: str
    # The share of the year that each season lasts, if the seasons are steps of the stock.
    season_lengths: tuple[float, ...] = ()
    length_bins: LengthBins | None = None
    # A `peeled` model is one rebuilt for a diagnostic, with `peel` final years (it may be 0) taken off.
    peel: int = 0
    peeled: bool = False
    # The written ranges of years that are averaged over. A peel slides them back whole.
    averages: frozenset[s.Syntax] = frozenset()
    moved: set[MovedRange] = field(default_factory=set)

    @staticmethod
    def of(
        stock: StockBlock,
        peel: int | None = None,
        formulas: Iterable[tuple[str, s.Expr]] = (),
        further: Iterable[Dimension] = (),
    ) -> Axes:
        """The dimensions of a `stock` block, and the `further` ones that its family declares."""
        dims = {dim.name: dim for dim in _stock_dimensions(stock, peel or 0)}
        for dim in further:
            if dim.name in dims or dim.role not in (Role.GROUP, Role.SIZE):
                raise ValueError(f"a family cannot declare {dim}: it needs a new name, and groups or bins")
            dims[dim.name] = dim
        return Axes(
            dims,
            plus_group=bool(stock.ages and stock.ages.plus_group),
            numbers=stock.numbers,
            season_lengths=season_lengths(stock),
            length_bins=stock.lengths,
            peel=peel or 0,
            peeled=peel is not None,
            averages=_averaged_ranges(formulas) if peel else frozenset(),
        )

    @property
    def year(self) -> Dimension:
        """The fitted years."""
        return self.dims[Role.YEAR]

    @property
    def last_year(self) -> int:
        """The terminal year."""
        return self.year.last

    @property
    def declared(self) -> list[Dimension]:
        """The dimensions of the stock, without those that only serve a calculation."""
        return [dim for dim in self.dims.values() if dim.role is not Role.AUXILIARY]

    @property
    def groups(self) -> Dimensions:
        """The sexes, areas and growth patterns."""
        return ordered(dim for dim in self.dims.values() if dim.role is Role.GROUP)

    @property
    def steps(self) -> Dimensions:
        """The seasons, if they are steps of the stock."""
        return (self.dims[Role.SEASON],) if self.season_lengths else ()

    def named(self, name: str) -> Dimension:
        """The dimension that a file names."""
        if name not in self.dims:
            cause = msg("the `stock` block declares no dimension `{name}`", name=name)
            choices = [dim.name for dim in self.declared]
            raise error("unknown-dimension", cause, None, msg("the choices are: {names}", names=choices))
        return self.dims[name]

    def takes_words(self, name: str | None) -> bool:
        """Whether a word can be a label of this dimension; with None, of any."""
        return any(dim.has_words and name in (None, dim.name) for dim in self.dims.values())

    def dimension_of(self, written: WrittenLabels, preferred: Sequence[str] = ()) -> str:
        """The dimension of a bare label or range, told by its value. Where two would fit, the file must say which."""
        if isinstance(written, str):
            return self._dimension_of_word(written, preferred)
        ends = written.ends if isinstance(written, Interval) else [written]
        if self.length_bins and any(end.unit == LENGTH for end in ends):
            return LENGTH_NAME
        known = [self.dims[name] for name in preferred if name in self.dims]
        values = [self._label(end, known or self.declared) for end in ends]
        for end in ends:
            counted_from = _dimension_named_in(end)
            if counted_from:
                return counted_from

        # Any value may be asked for a year, even one that is the same in all of them.
        second_choices = [self.year] if preferred else self.declared
        for candidates in (known, second_choices):
            fitting = _only_one_with(values, candidates)
            if fitting:
                return fitting

        # It fits none. The likeliest is given, so that the message names the right one.
        if len(preferred) == 1:
            return preferred[0]
        looks_like_years = min(values) >= self.year.first or max(values) > MAX_AGES
        if looks_like_years or Role.AGE not in self.dims:
            return self.year.name
        return self.dims[Role.AGE].name

    def _dimension_of_word(self, word: str, preferred: Sequence[str]) -> str:
        with_words = [dim for dim in self.declared if dim.has_words]
        first_choices = [dim for dim in with_words if dim.name in preferred]
        for candidates in (first_choices, with_words):
            fitting = _only_one_with([word], candidates)
            if fitting:
                return fitting
        return (first_choices or with_words)[0].name

    def _label(self, node: Node, candidates: Sequence[Dimension]) -> float:
        """The number that a written label has. Only the lower edge of a bin may be other than whole."""
        value = _plain_number(node)
        has_bins = any(dim.role is Role.SIZE for dim in candidates)
        if has_bins and self.length_bins and node.unit == LENGTH and node.is_constant and not node.dims:
            return round(float(start_value(node)) / self.length_bins.centimetres, 6)
        if value is not None and has_bins and not value.is_integer():
            return value
        return whole_number(node)

    def select(
        self, written: WrittenLabels, name: str, purpose: Purpose, *, ahead: bool = False
    ) -> Dimension:
        """The labels that are meant. With `ahead`, years after the last are allowed."""
        dim = self.named(name)
        if isinstance(written, str):
            return _between(dim, written, written)
        interval = written if isinstance(written, Interval) else Interval(written, written)
        if dim.role in (Role.GROUP, Role.SIZE):
            first = dim.labels[0] if interval.first is None else self._label(interval.first, [dim])
            last = dim.labels[-1] if interval.last is None else self._label(interval.last, [dim])
            return _between(dim, first, last)
        return self._counted(dim, interval, purpose, ahead=ahead)

    def _counted(self, dim: Dimension, interval: Interval, purpose: Purpose, *, ahead: bool) -> Dimension:
        """A range of years, seasons or ages."""
        first = dim.first if interval.first is None else whole_number(interval.first)
        last = dim.last if interval.last is None else whole_number(interval.last)
        is_years = dim.role is Role.YEAR
        if self.peel and is_years:
            first, last = self._after_peel(interval, first, last, purpose)
            if first > last and purpose != "index":
                return dim.only([])
            if first > last:
                hint = msg("count years from `last_year`, so that they move with it")
                raise error("peeled-away", msg("these years have all been taken off"), None, hint)
        highest = dim.last + MAX_PROJECTED_YEARS if ahead and is_years else dim.last
        for label in (first, last):
            if label > highest and is_years and purpose == "piece":
                raise _no_such_label(dim, label, later_change=max(first, highest + 1))
            if not dim.first <= label <= highest:
                raise _no_such_label(dim, label)
        if first > last:
            raise error("bad-value", msg("this range runs backwards"))
        return dim.only(range(first, last + 1))

    def _after_peel(self, interval: Interval, first: int, last: int, purpose: Purpose) -> tuple[int, int]:
        """What a written range of years becomes in a retrospective peel.

        An end in the last two years means "up to date", and moves. Any other is a date, and is only cut.
        Only an average moves its start too: a choice of observations must never gain years left out on purpose.
        """
        if interval.last is None or _dimension_named_in(interval.last):
            return first, last
        is_up_to_date = purpose != "piece" and last >= self.last_year + self.peel - 1
        new_last = last - self.peel if is_up_to_date else min(last, self.last_year)

        is_one_year = interval.first is interval.last
        slides = interval.written in self.averages or (is_up_to_date and is_one_year)
        starts_at_a_date = interval.first is not None and not _dimension_named_in(interval.first)
        new_first = first
        if slides and starts_at_a_date and purpose != "piece":
            new_first = max(first - (last - new_last), self.year.first)
        if new_last != last:
            self.moved.add(MovedRange(first, last, new_first, new_last))
        return new_first, new_last


def _only_one_with(labels: Sequence[Label], candidates: Iterable[Dimension]) -> str | None:
    """The name of the one candidate that has all these labels, or None if none has."""
    fitting = [dim.name for dim in candidates if not dim.lacks(labels)]
    if len(fitting) > 1:
        cause = msg("this could mean any of: {names}", names=fitting)
        hint = msg("say which, as in `x[age = 2]` or `over = ages[2..4]`")
        raise error("ambiguous-label", cause, None, hint)
    return fitting[0] if fitting else None


def _between(dim: Dimension, first: Label, last: Label) -> Dimension:
    """The labels from one to another, both of which the dimension must have."""
    for label in (first, last):
        if label not in dim.labels:
            raise _no_such_label(dim, label)
    start, end = dim.positions([first, last])
    if start > end:
        raise error("bad-value", msg("this range runs backwards"))
    return dim.only(dim.labels[start : end + 1])


def _no_such_label(dim: Dimension, label: Label, later_change: int | None = None) -> InputError:
    cause = msg("there is no {dimension} {label}", dimension=dim.name, label=label)
    hint = msg("the model covers {labels}", labels=str(dim))
    if later_change is not None:
        hint = msg(
            "the model covers {labels}; for a later change, write `when year >= {year} then … else …`",
            labels=str(dim),
            year=str(later_change),
        )
    return error("unknown-label", cause, None, hint)
