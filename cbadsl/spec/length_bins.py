"""The length bins of the `stock` block, read as they are written."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

MAX_LENGTH_BINS = 500
_CENTIMETRES = {"cm": 1.0, "mm": 0.1}
# Edges are rounded, so that the third bin of 0.1 is labelled 0.3, as a table heads it.
_DECIMALS = 6


@dataclass(frozen=True)
class LengthBins:
    """The edges of the bins, in the unit in which the file and its tables write them."""

    edges: tuple[float, ...]
    unit: str

    def __str__(self) -> str:
        return f"[{', '.join(f'{edge:g}' for edge in self.edges)}] in {self.unit}"

    @property
    def centimetres(self) -> float:
        """The size of that unit."""
        return _CENTIMETRES[self.unit]


def read_length_bins(written: s.Expr) -> LengthBins:
    """The bins of `bins(10 cm..90 cm, width = 2 cm)` or of `[10, 20, 25, 40] in cm`."""
    match written:
        case s.Call(
            function=s.Name(name="bins"),
            arguments=(
                s.Argument(name=None, value=s.Range(first=s.Number() as first, last=s.Number() as last)),
                s.Argument(name=s.Name(name="width"), value=s.Number() as width),
            ),
        ):
            bins = _even_bins(first, last, width, written)
        case s.WithUnit(value=s.ListOf(dimension=None, repeats_last=False) as listed, unit=unit):
            edges = tuple(_edge(item) for item in listed.items)
            bins = LengthBins(edges, _unit_name(unit, written))
        case _:
            raise _not_bins(written)
    if len(bins.edges) < 3 or any(lower >= upper for lower, upper in pairwise(bins.edges)):
        raise error("bad-value", msg("the edges must rise, and make two bins or more"), written.span)
    _refuse_too_many(len(bins.edges) - 1, written)
    return bins


def _even_bins(first: s.Number, last: s.Number, width: s.Number, written: s.Expr) -> LengthBins:
    units = {_unit_name(number.unit, number) for number in (first, last, width)}
    if len(units) > 1 or width.value <= 0:
        raise _not_bins(written)
    count = (last.value - first.value) / width.value
    _refuse_too_many(abs(count), written)
    if abs(count - round(count)) > 10**-_DECIMALS:
        raise error("bad-value", msg("bins of this width do not fill the range"), width.span)
    edges = tuple(round(first.value + width.value * index, _DECIMALS) for index in range(round(count) + 1))
    return LengthBins(edges, units.pop())


def _edge(written: s.Expr) -> float:
    if not isinstance(written, s.Number) or written.unit is not None:
        raise _not_bins(written)
    return written.value


def _unit_name(unit: s.UnitName | None, written: s.Expr) -> str:
    if unit is None or unit.span.text not in _CENTIMETRES:
        raise _not_bins(written)
    return unit.span.text


def _refuse_too_many(count: float, written: s.Expr) -> None:
    if not count <= MAX_LENGTH_BINS:
        cause = msg("a model may have {limit:,} length bins", limit=MAX_LENGTH_BINS)
        raise error("too-large", cause, written.span)


def _not_bins(written: s.Expr) -> InputError:
    cause = msg("length bins are needed here, all in cm or all in mm")
    hint = msg("write `bins(10 cm..90 cm, width = 2 cm)`, or list the edges, as in `[10, 20, 25, 40] in cm`")
    return error("bad-value", cause, written.span, hint)
