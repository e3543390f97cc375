"""Reads the data file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Floats, Numbers
from cbadsl.importers.ss3.options import chosen, refusal
from cbadsl.importers.ss3.stream import Stream
from cbadsl.language.messages import msg

_EQUILIBRIUM = -999
_MOST_YEARS = 500
_MOST_AGES = 200
_MOST_BINS = 500
_MOST_FLEETS = 100


@dataclass(frozen=True)
class Comparison:
    """How one fleet's compositions are compared with the model's."""

    tails: float
    add: float
    combined_bins: int
    # 0 for the multinomial; 1 and 2 for the forms of the Dirichlet-multinomial.
    distribution: int
    parameter: int
    least_size: float


@dataclass
class Fleet:
    """A fleet or a survey."""

    number: int
    title: str
    is_fishery: bool
    # Whether its samples come from the whole year, whatever their month.
    samples_all_year: bool
    counts_catch: bool
    catch: Floats
    catch_se: Floats
    initial_catch: float = 0
    initial_catch_se: float = 0
    # The rows that give the units and the error of its index and of its discards.
    index_setup: Numbers | None = None
    discard_setup: Numbers | None = None


@dataclass
class Data:
    """The data file. Observations are kept as its rows, which start with the year, the month and the fleet."""

    years: range
    ages: range
    subseasons: int
    spawning_month: float
    # 1, 2, or -1 for one sex of which only the female fraction spawns.
    sex_option: int
    fleets: list[Fleet] = field(default_factory=list)
    indices: list[Numbers] = field(default_factory=list)
    discards: list[Numbers] = field(default_factory=list)
    mean_weights: list[Numbers] = field(default_factory=list)
    mean_weight_df: float = 0
    # The edges of the population's bins, with the upper edge of the last.
    length_edges: list[float] = field(default_factory=list)
    length_bins: list[float] = field(default_factory=list)
    length_comparisons: list[Comparison] = field(default_factory=list)
    lengths: list[Numbers] = field(default_factory=list)
    age_bins: list[float] = field(default_factory=list)
    # The mean and the sd of the readings of each true age, for each definition.
    ageing: list[tuple[Floats, Floats]] = field(default_factory=list)
    age_comparisons: list[Comparison] = field(default_factory=list)
    length_range_method: int = 1
    aged: list[Numbers] = field(default_factory=list)
    sizes_at_age: list[Numbers] = field(default_factory=list)

    @property
    def sexes(self) -> int:
        return abs(self.sex_option)

    @property
    def fisheries(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.is_fishery]

    def fleet(self, number: Numbers) -> Fleet:
        return self.fleets[int(number.whole(1, len(self.fleets))) - 1]

    def subseason_start(self, month: float) -> float:
        """The share of the year that has passed when the subseason of this month starts."""
        return int((month - 1) / 12 * self.subseasons + 1e-9) / self.subseasons


def read_data(stream: Stream) -> Data:
    first = stream.whole("StartYr", 1, MAX_CALENDAR_YEAR)
    last = stream.whole("EndYr", first + 1, first + _MOST_YEARS)
    stream.option("Nseas")
    stream.option("months/season")
    subseasons = stream.one("Nsubseasons").whole(2, 48)
    subseasons.require(int(subseasons) % 2 == 0, msg("it must be an even number"))
    spawning_month = float(stream.one("spawn_month").within(1, 12.999))
    sex_option = stream.option("Nsexes")
    ages = range(stream.whole("Nages", 2, _MOST_AGES) + 1)
    stream.option("Nareas")
    data = Data(range(first, last + 1), ages, int(subseasons), spawning_month, sex_option)
    for number in range(1, stream.whole("Nfleets", 1, _MOST_FLEETS) + 1):
        data.fleets.append(_read_fleet(stream, number, data.years))
    _read_catches(stream, data)
    _read_series(stream, data)
    _read_lengths(stream, data)
    _read_ages(stream, data)
    if stream.whole("N_environ_variables", 0, 1000):
        stream.rows("environmental data", 3)
    for name in ("N sizefreq methods", "do tags", "morphcomp data", "selectivity priors"):
        stream.option(name)
    stream.finish()
    return data


def _read_fleet(stream: Stream, number: int, years: range) -> Fleet:
    is_fishery = stream.option("fleet_type") == 1
    timing = stream.one("fishery_timing")
    if float(timing) < 0 and not is_fishery:
        raise refusal("fishery_timing", timing, msg("a survey needs a month"))
    stream.whole("area", 1, 1)
    units = stream.one("catch_units")
    counts_catch = is_fishery and chosen("catch_units", units) == 2
    stream.option("need_catch_mult")
    title = stream.words("fleetname", 1)[0].text
    no_catch = np.zeros(len(years))
    return Fleet(number, title, is_fishery, float(timing) < 0, counts_catch, no_catch, no_catch + np.nan)


def _read_catches(stream: Stream, data: Data) -> None:
    for row in stream.rows("catch", 5):
        year = int(row[0].whole(_EQUILIBRIUM, MAX_CALENDAR_YEAR))
        row[1].whole(1, 1)
        fleet = data.fleet(row[2])
        catch = float(row[3].within(0))
        if catch == 0 or not fleet.is_fishery:
            continue
        if year in (_EQUILIBRIUM, data.years[0] - 1):
            fleet.initial_catch += catch
            fleet.initial_catch_se = float(row[4].positive())
        elif year in data.years:
            fleet.catch[data.years.index(year)] += catch
            fleet.catch_se[data.years.index(year)] = float(row[4].positive())


def _read_series(stream: Stream, data: Data) -> None:
    for fleet in data.fleets:
        # Early minor versions have no fourth column.
        fleet.index_setup = stream.line("index units", 3, 4)
        fleet.index_setup[0].whole(fleet.number, fleet.number)
    data.indices = stream.rows("index", 5)
    discarding = stream.whole("N_fleets_with_discard", 0, len(data.fleets))
    for _ in range(discarding):
        setup = stream.line("discard_units", 3, 4)
        if float(setup[2]) < -2:
            raise refusal("discard_errtype", setup[2], msg("it must be at least {least:g}", least=-2))
        data.fleet(setup[0]).discard_setup = setup
    if discarding:
        data.discards = stream.rows("discard", 5)
    if stream.option("use meanbodysize_data"):
        data.mean_weight_df = float(stream.one("DF_for_meanbodysize").positive())
        data.mean_weights = stream.rows("meanbodysize", 7)


def _edges(stream: Stream, name: str, count: int) -> Numbers:
    edges = stream.values(name, count).within(0)
    return edges.require(np.diff(edges.values, prepend=-1) > 0, msg("the values must rise"))


def _read_lengths(stream: Stream, data: Data) -> None:
    method = stream.option("length bin method")
    edges: list[float] = []
    if method == 2:
        width = float(stream.one("binwidth").positive())
        least = float(stream.one("minimum size").within(0))
        most = float(stream.one("maximum size").within(least + width, least + _MOST_BINS * width))
        edges = [round(least + width * count, 9) for count in range(int((most - least) / width + 1e-9) + 1)]
    elif method == 3:
        edges = list(_edges(stream, "population bins", stream.whole("population bins", 2, _MOST_BINS)).values)
    has_lengths = stream.one("use length composition data")
    if chosen("use length composition data", has_lengths):
        data.length_comparisons = [_read_comparison(stream) for _ in data.fleets]
        bins = _edges(stream, "LengthBins", stream.whole("N_LengthBins", 2, _MOST_BINS))
        data.length_bins = list(bins.values)
        edges = edges or data.length_bins
        data.lengths = stream.rows("length composition", 6 + data.sexes * len(data.length_bins))
        strays = bins[~np.isin(bins.values, edges)]
        if data.lengths and strays.values.size:
            raise refusal("LengthBins", strays[0], msg("it must be the edge of a population bin"))
    has_lengths.require(bool(edges), msg("the population has no length bins"))
    data.length_edges = [*edges, round(2 * edges[-1] - edges[-2], 9)]


def _read_comparison(stream: Stream) -> Comparison:
    row = stream.row("mintailcomp, addtocomp, combM+F, CompressBins, CompError, ParmSelect, minsamplesize", 7)
    chosen("CompressBins", row[3])
    distribution = chosen("CompError", row[4])
    parameter = int(row[5].whole(1, 2 * _MOST_FLEETS)) if distribution else 0
    combined = int(row[2].whole(0, _MOST_BINS))
    return Comparison(
        float(row[0]), float(row[1].within(0)), combined, distribution, parameter, float(row[6])
    )


def _read_ages(stream: Stream, data: Data) -> None:
    count = stream.whole("N_age_bins", 0, _MOST_AGES)
    if count:
        data.age_bins = list(_edges(stream, "age bins", count).whole(0, data.ages[-1]).values)
        for _ in range(stream.whole("N_ageerror_definitions", 0, _MOST_YEARS)):
            means = stream.row("ageerror mean", len(data.ages))
            sds = stream.row("ageerror sd", len(data.ages))
            if sds.values.min() < 0:
                hint = msg("it must be at least {least:g}", least=0)
                raise refusal("ageerror sd", sds[int(sds.values.argmin())], hint)
            data.ageing.append((np.where(means.values < 0, np.add(data.ages, 0.5), means.values), sds.values))
        data.age_comparisons = [_read_comparison(stream) for _ in data.fleets]
        data.length_range_method = stream.option("Lbin_method")
        data.aged = stream.rows("age composition", 9 + data.sexes * count)
    if stream.option("Use_MeanSize-at-Age_obs"):
        data.sizes_at_age = stream.rows("MeanSize-at-Age", 7 + 2 * data.sexes * count)
