"""The years, ages and seasons of a model, and what a written label or range means among them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import MAX_PROJECTED_YEARS
from cbadsl.spec.blocks.stock import StockBlock

MAX_YEARS = 2000
MAX_AGES = 500
MAX_YEARS_BY_AGES = 100_000

Purpose = Literal["index", "over", "piece"]


@dataclass(frozen=True)
class Interval:
    """`first..last`; either end may be open."""

    first: Node | None
    last: Node | None
    written: s.Range | None = None

    @property
    def ends(self) -> list[Node]:
        return [end for end in (self.first, self.last) if end is not None]


def whole_number(node: Node) -> int:
    if node.is_constant and not node.dims and node.unit.agrees(PLAIN):
        value = float(start_value(node))
        if value.is_integer():
            return int(value)
    raise error("bad-value", msg("{what} is needed here", what=msg("a whole number")))


def _axis_named_in(node: Node) -> str | None:
    """`last_year - 9` is a year even in a model whose years could be taken for ages."""
    return next((part.attrs["axis"] for part in postorder([node]) if "axis" in part.attrs), None)


def _averaged_ranges(formulas: Iterable[tuple[str, s.Expr]]) -> frozenset[s.Syntax]:
    """The ranges inside a `mean(…)`, and those that are a key's whole value, as in `average_over`."""
    found: list[s.Syntax] = []
    for address, formula in formulas:
        means = [
            part for part in s.walk(formula) if isinstance(part, s.Call) and part.function_name == "mean"
        ]
        found += [part for mean in means for part in s.walk(mean)] + ([formula] if "." in address else [])
    return frozenset(part for part in found if isinstance(part, s.Range))


@dataclass(frozen=True)
class Axes:
    """A `peeled` model is one rebuilt for a diagnostic, with `peel` final years (it may be 0) taken off.

    `moved` records each written range of years that the peel changed, with what it became.
    """

    dims: dict[str, Dimension]
    plus_group: bool
    numbers: str
    peel: int = 0
    peeled: bool = False
    averages: frozenset[s.Syntax] = frozenset()
    moved: set[tuple[int, int, int, int]] = field(default_factory=set)

    @staticmethod
    def of(stock: StockBlock, peel: int | None = None, formulas: Iterable[tuple[str, s.Expr]] = ()) -> Axes:
        years = range(stock.years.first, stock.years.last + 1 - (peel or 0))
        ages = range(stock.ages.first, stock.ages.last + 1) if stock.ages else range(0)
        year_count, age_count = years.stop - years.start, ages.stop - ages.start
        if year_count > MAX_YEARS or age_count > MAX_AGES or year_count * age_count > MAX_YEARS_BY_AGES:
            cause = msg(
                "a model may have {years:,} years, {ages:,} ages and {cells:,} years by ages",
                years=MAX_YEARS,
                ages=MAX_AGES,
                cells=MAX_YEARS_BY_AGES,
            )
            raise error("too-large", cause, stock.span_of("ages" if age_count > MAX_AGES else "years"))
        if year_count < 2 or stock.years.plus_group or years.stop > 10_000 or ages.stop > 10_000:
            raise error(
                "bad-value", msg("these are not the years and ages of a stock"), stock.span_of("years")
            )
        spans = {"year": years, "season": range(1, (stock.seasons or 0) + 1), "age": ages, "true_age": ages}
        dims = {
            name: Dimension(name, Role.AUXILIARY if name == "true_age" else Role(name), tuple(labels))
            for name, labels in spans.items()
            if labels
        }
        plus_group, averages = (
            bool(stock.ages and stock.ages.plus_group),
            _averaged_ranges(formulas if peel else ()),
        )
        return Axes(dims, plus_group, stock.numbers, peel or 0, peel is not None, averages)

    @property
    def year(self) -> Dimension:
        return self.dims["year"]

    @property
    def last_year(self) -> int:
        return self.year.labels[-1]

    def named(self, name: str) -> Dimension:
        if name not in self.dims:
            cause = msg("the `stock` block declares no dimension `{name}`", name=name)
            choices = [known for known in self.dims if known != "true_age"]
            raise error("unknown-dimension", cause, None, msg("the choices are: {names}", names=choices))
        return self.dims[name]

    def dimension_of(self, written: Node | Interval, preferred: Sequence[str] = ()) -> str:
        """Whether a label or a range is one of years, ages or seasons, told by its value."""
        ends = written.ends if isinstance(written, Interval) else [written]
        values = [whole_number(end) for end in ends]
        if tagged := next(filter(None, map(_axis_named_in, ends)), None):
            return tagged
        for names in (preferred, ["year"] if preferred else ["year", "season", "age"]):
            fitting = [n for n in names if n in self.dims and not self.dims[n].lacks(values)]
            if len(fitting) == 1:
                return fitting[0]
            if fitting:
                cause = msg("this could mean any of: {names}", names=fitting)
                hint = msg("say which, as in `x[age = 2]` or `over = ages[2..4]`")
                raise error("ambiguous-label", cause, None, hint)
        if len(preferred) == 1:
            return preferred[0]
        like_years = min(values) >= self.year.labels[0] or max(values) > MAX_AGES
        return "year" if like_years or "age" not in self.dims else "age"

    def select(
        self, written: Node | Interval, name: str, purpose: Purpose, *, ahead: bool = False
    ) -> Dimension:
        """The labels that are meant. With `ahead`, years after the last are allowed."""
        dim = self.named(name)
        interval = written if isinstance(written, Interval) else Interval(written, written)
        first = dim.labels[0] if interval.first is None else whole_number(interval.first)
        last = dim.labels[-1] if interval.last is None else whole_number(interval.last)
        if self.peel and name == "year":
            first, last = self._peeled(interval, first, last, purpose)
            if first > last and purpose != "index":
                return dim.only([])
            if first > last:
                hint = msg("count years from `last_year`, so that they move with it")
                raise error("peeled-away", msg("these years have all been taken off"), None, hint)
        highest = dim.labels[-1] + (MAX_PROJECTED_YEARS if ahead and name == "year" else 0)
        for label in (first, last):
            if not dim.labels[0] <= label <= highest:
                cause = msg("there is no {dimension} {label}", dimension=name, label=label)
                hint = msg("the model covers {labels}", labels=str(dim))
                if purpose == "piece" and name == "year" and label > highest:
                    hint = msg(
                        "the model covers {labels}; for a later change, write `when year >= {year} then … else …`",
                        labels=str(dim),
                        year=str(max(first, highest + 1)),
                    )
                raise error("unknown-label", cause, None, hint)
        if first > last:
            raise error("bad-value", msg("this range runs backwards"))
        return dim.only(range(first, last + 1))

    def _peeled(self, interval: Interval, first: int, last: int, purpose: Purpose) -> tuple[int, int]:
        """An end in the last two years means "up to date", and moves. Any other is a date, and is only cut.

        Only an average moves its start too: a choice of observations must never gain years left out on purpose.
        """
        if interval.last is None or _axis_named_in(interval.last):
            return first, last
        up_to_date = purpose != "piece" and last >= self.last_year + self.peel - 1
        start, end = first, last - self.peel if up_to_date else min(last, self.last_year)
        slides = interval.written in self.averages or (up_to_date and interval.first is interval.last)
        if slides and purpose != "piece" and interval.first and not _axis_named_in(interval.first):
            start = max(first - (last - end), self.year.labels[0])
        if end != last:
            self.moved.add((first, last, start, end))
        return start, end
