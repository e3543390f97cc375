"""Writes a fleet's compositions of length and age, and its mean sizes at age."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.importers.builder import AGE, Formula, Symbol, between, call, number, text
from cbadsl.importers.data_block import Labels
from cbadsl.importers.fields import Floats, Numbers
from cbadsl.importers.ss3.conversion import AGES, LENGTHS, SEXES, SIZE_AT_AGE, Conversion
from cbadsl.importers.ss3.data_file import Comparison, Data
from cbadsl.importers.ss3.options import refusal
from cbadsl.importers.ss3.sampling import Sampler, Table
from cbadsl.importers.ss3.series import numbered
from cbadsl.language.messages import msg

_UNSEXED, _BOTH_SEXES = 0, 3
_SIZE_ADJUSTMENT = 6


def _sex(data: Data, row: Numbers) -> int:
    """0 for unsexed fish, 1 for females, 2 for males and 3 for both in one sample."""
    return int(row[3].whole(0, 3)) if data.sexes == 2 else _UNSEXED


def _by_sex(values: Floats, sex: int, bins: int) -> dict[Labels, Floats]:
    """The columns of a row that its sex code says to read, under their labels of sex."""
    if sex == _BOTH_SEXES:
        return {(SEXES[0],): values[:bins], (SEXES[1],): values[bins:]}
    return {(): values[bins:] if sex == 2 else values[:bins]}


def _needs_lengths(sampler: Sampler, name: str, row: Numbers) -> None:
    if sampler.conversion.control.uses_weights_file:
        raise refusal(name, row[0], msg("lengths cannot be used with `wtatage.ss`"))


def write_lengths(sampler: Sampler) -> None:
    data = sampler.conversion.data
    tables = sampler.tables(data.lengths, lambda row: (_sex(data, row), sampler.part(row[4])))
    for position, table in enumerate(tables):
        first = table.rows[0]
        _needs_lengths(sampler, "length composition", first)
        comparison = data.length_comparisons[sampler.fleet.number - 1]
        what = numbered("lengths", position)
        samples: dict[Labels, Numbers] = {(int(row[0]),): row for row in table.rows}
        observed, size = _write_samples(sampler, what, samples, LENGTHS, comparison)
        expected = sampler.fish(table.month, sampler.part(first[4])).dot("at_length")
        apart_from = [*data.length_bins, data.length_edges[-1]][
            min(comparison.combined_bins, len(data.length_bins))
        ]
        expected = _of_sex(
            expected, _sex(data, first), comparison, Symbol("length").at_most(number(apart_from, "cm"))
        )
        _compare(sampler, what, observed, expected, size, LENGTHS, comparison)


def write_ages(sampler: Sampler, ageing: Ageing) -> None:
    data = sampler.conversion.data

    def kind(row: Numbers) -> tuple[int, int, float | None]:
        lengths = _length_range(data, row)
        return _sex(data, row), sampler.part(row[4]), lengths and round(lengths[1] - lengths[0], 9)

    def clash(row: Numbers, other: Numbers) -> bool:
        return row.values[5] != other.values[5] or _length_range(data, row) == _length_range(data, other)

    for position, table in enumerate(sampler.tables(data.aged, kind, clash)):
        first = table.rows[0]
        sex, part, width = kind(first)
        comparison = data.age_comparisons[sampler.fleet.number - 1]
        what = numbered("ages", position)
        fish: Formula = sampler.fish(table.month, part)
        matrix: Formula = ageing.matrix(f"{sampler.name}_{what}", table)
        if width:
            _needs_lengths(sampler, "Lbin_lo", first[6:])
            if sex == _BOTH_SEXES:
                raise refusal("sex", first[3], msg("ages at length need a row for each sex"))
            # Ages by length in every year would make a very large array.
            years = between(int(first[0]), int(table.rows[-1][0]))
            fish = fish.dot("at_age_and_length").at("year", years)
            if len({int(row[5]) for row in table.rows}) > 1:
                matrix = matrix.at("year", years)
            if not np.allclose(np.diff(data.length_edges), width):
                fish = call("in_bins_of", fish, number(width, "cm"))
        samples: dict[Labels, Numbers] = {
            (int(row[0]), *(_length_range(data, row) or ())[:1]): row for row in table.rows
        }
        observed, size = _write_samples(sampler, what, samples, AGES, comparison)
        if sex in (1, 2):
            fish = fish.only(text(SEXES[sex - 1]))
        expected = call("binned", call("as_read", fish, matrix), observed)
        if sex == _BOTH_SEXES:
            last_combined = data.age_bins[min(comparison.combined_bins, len(data.age_bins)) - 1]
            expected = _of_sex(expected, sex, comparison, AGE.at_most(last_combined))
        _compare(sampler, what, observed, expected, size, AGES, comparison)


def _length_range(data: Data, row: Numbers) -> tuple[float, float] | None:
    """The least and the greatest length of the fish that were aged, or None if they are of all lengths."""
    edges = data.length_edges

    def position(code: Numbers, if_none: int) -> int:
        if float(code) <= 0:
            return if_none
        if data.length_range_method == 1:
            return int(code.whole(1, len(edges) - 1)) - 1
        length = float(code)
        if data.length_range_method == 2:
            length = data.length_bins[int(code.whole(1, len(data.length_bins))) - 1]
        if length not in edges[:-1]:
            raise refusal("Lbin_lo, Lbin_hi", code, msg("it must be the edge of a population bin"))
        return edges.index(length)

    low, high = position(row[6], 0), position(row[7], len(edges) - 2)
    row[7].require(low <= high, msg("the values must rise"))
    return None if (low, high) == (0, len(edges) - 2) else (edges[low], edges[high + 1])


def _write_samples(
    sampler: Sampler, what: str, samples: dict[Labels, Numbers], kind: int, comparison: Comparison
) -> tuple[Symbol, Formula]:
    """Adds the table of some samples, which are by year and perhaps by length. Gives it, and their sizes."""
    data, block = sampler.conversion.data, sampler.conversion.draft.data
    across, bins, size_column = (
        ("length", data.length_bins, 5) if kind == LENGTHS else ("age", data.age_bins, 8)
    )
    rows: dict[Labels, Floats] = {}
    for labels, row in samples.items():
        sex = _sex(data, row)
        counts = row[size_column + 1 :].within(0).values.copy()
        if sex == _BOTH_SEXES:
            for position in range(min(comparison.combined_bins, len(bins))):
                counts[position] += counts[len(bins) + position]
                counts[len(bins) + position] = 0
        own = _by_sex(counts, sex, len(bins))
        row[0].require(any(values.any() for values in own.values()), msg("this sample has no fish"))
        rows |= {(*labels, *of_sex): values for of_sex, values in own.items()}
    down = ["year", "length"][: len(next(iter(samples)))]
    observed = block.labelled(
        f"{sampler.name}_{what}", down + ["sex"] * (sex == _BOTH_SEXES), rows, across, bins
    )

    sizes = {labels: row[size_column : size_column + 1].within(0).values for labels, row in samples.items()}
    distinct = np.unique(list(sizes.values()))
    size = number(distinct[0]) if len(distinct) == 1 else block.labelled(f"{observed.name}_size", down, sizes)
    multiplier = sampler.adjustment(kind, 1)
    if multiplier != 1:
        size = multiplier * size
    if multiplier * distinct[0] < comparison.least_size:
        size = call("max", size, comparison.least_size)
    return observed, size


def _of_sex(fish: Formula, sex: int, comparison: Comparison, is_combined: Formula) -> Formula:
    if sex in (1, 2):
        return fish.only(text(SEXES[sex - 1]))
    if sex == _BOTH_SEXES and comparison.combined_bins:
        return call("ss3_males_as_females", fish, is_combined)
    return fish


def _compare(
    sampler: Sampler,
    what: str,
    observed: Symbol,
    expected: Formula,
    size: Formula,
    kind: int,
    comparison: Comparison,
) -> None:
    conversion = sampler.conversion
    settings: dict[str, Formula | float | None] = {
        "size": size,
        "tails": comparison.tails if comparison.tails >= 0 else None,
        "add": comparison.add,
        "weight": sampler.weight(kind),
    }
    if comparison.distribution:
        theta = call("exp", conversion.value(conversion.control.log_thetas[comparison.parameter - 1]))
        settings |= {"theta" if comparison.distribution == 1 else "concentration": theta, "constants": True}
    distribution = "dirichlet_multinomial" if comparison.distribution else "multinomial"
    conversion.observe(f"{what}_{sampler.name}", observed, call(distribution, expected, **settings))


def write_sizes_at_age(sampler: Sampler, ageing: Ageing) -> None:
    conversion, data = sampler.conversion, sampler.conversion.data
    bins = len(data.age_bins)
    tables = sampler.tables(data.sizes_at_age, lambda row: (_sex(data, row), sampler.part(row[4])))
    for position, table in enumerate(tables):
        first = table.rows[0]
        _needs_lengths(sampler, "MeanSize-at-Age", first)
        sex = _sex(data, first)
        if sex in (1, 2):
            raise refusal("MeanSize-at-Age sex", first[3], msg("the choices are: {names}", names=["0", "3"]))
        sizes: dict[Labels, Floats] = {}
        counts: dict[Labels, Floats] = {}
        for row in table.rows:
            row[6].positive()
            size, count = row.values[7:].reshape(2, -1)
            is_fitted = (size > 0) & (count > 0)
            # Every age has a count, because the counts give the age bins.
            for rows, values in (
                (sizes, np.where(is_fitted, size, np.nan)),
                (counts, np.where(is_fitted, count, 1)),
            ):
                rows |= {(int(row[0]), *labels): own for labels, own in _by_sex(values, sex, bins).items()}
        what = numbered("size_at_age", position)
        name = f"{sampler.name}_{what}"
        down = ["year", "sex"] if sex else ["year"]
        observed = conversion.draft.data.labelled(name, down, sizes, "age", data.age_bins, "cm")
        measured = conversion.draft.data.labelled(f"{name}_count", down, counts, "age", data.age_bins)
        fish = sampler.fish(table.month, sampler.part(first[4]))
        mean = conversion.draft.let(
            f"{name}_mean", call("ss3_mean_length", fish, measured, ageing.matrix(name, table))
        )
        multiplier = sampler.adjustment(_SIZE_ADJUSTMENT, 1)
        sd = mean.dot("sd") / call("sqrt", measured if multiplier == 1 else multiplier * measured)
        distribution = call("normal", mean, sd=sd, log_sd=True, weight=sampler.weight(SIZE_AT_AGE))
        conversion.observe(f"{what}_{sampler.name}", observed, distribution)


class Ageing:
    """The matrices of ageing error."""

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._written: dict[tuple[int, ...], Symbol] = {}

    def matrix(self, owner: str, table: Table) -> Symbol:
        """The matrix for the rows of a table, which is by year if they use several definitions."""
        data = self._conversion.data
        used = {int(row[0]): int(row[5].whole(1, len(data.ageing))) for row in table.rows}
        first = next(iter(used.values()))
        by_year = tuple(used.get(year, first) for year in data.years)
        if by_year not in self._written:
            name = f"ageing_{first}" if len(set(by_year)) == 1 else f"{owner}_ageing"
            self._written[by_year] = self._write(name, by_year)
        return self._written[by_year]

    def _write(self, name: str, by_year: Sequence[int]) -> Symbol:
        draft, data = self._conversion.draft, self._conversion.data
        means, sds = (np.array([data.ageing[one - 1][column] for one in by_year]) for column in (0, 1))
        # Stock Synthesis cuts the readings at whole ages, and `ageing_error` rounds them.
        means = means - 0.5
        mean = None if (means == data.ages).all() else draft.data.list_or_table(f"{name}_mean", means)
        return draft.let(name, call("ageing_error", draft.data.list_or_table(f"{name}_sd", sds), mean=mean))
