"""The items of an ASAP3 input file, in the order in which ASAP3.tpl reads them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from cbadsl.elaboration.axes import MAX_AGES, MAX_YEARS
from cbadsl.importers.asap.cursor import Cursor
from cbadsl.importers.fields import LAST_YEAR, Line, Numbers
from cbadsl.language.errors import InputError
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.language.source import Source

_MOST_GEARS, _MOST_PHASES, _TEST_VALUE = 200, 20, -23456
# After its ages, a selectivity table has two rows for a logistic curve and four for a double one.
_CURVE_ROWS = 6


@dataclass(frozen=True)
class Penalty:
    """ASAP's lambda and CV, one of each or one for each fleet or index."""

    weight: Numbers
    cv: Numbers

    def __getitem__(self, index: int) -> Penalty:
        return Penalty(self.weight[index], self.cv[index])


def read_dat(source: Source, lines: list[Line]) -> Dat:
    cursor = Cursor(source, lines)
    try:
        return Dat(cursor)
    except InputError as raised:
        raise InputError(*cursor.crossed[:1], *raised.problems) from None


def _item(heading: str, position: int | None = None) -> Message:
    """Items go by ASAP's own English headings, which is what the analyst will find in the file."""
    return verbatim(heading if position is None else heading.format(position + 1))


class Dat:
    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        count = int(self._one("Number of Years").whole(2, MAX_YEARS))
        first = int(self._one("First Year").whole(0, LAST_YEAR - count))
        self.years = range(first, first + count)
        self.ages = range(1, int(self._one("Number of Ages").whole(2, MAX_AGES)) + 1)
        self.fleets = range(int(self._one("Number of Fleets").whole(1, _MOST_GEARS)))
        self.blocks = range(int(self._one("Number of Selectivity Blocks").whole(1, MAX_YEARS)))
        self.indices = range(int(self._one("Number of Available Survey Indices").whole(0, _MOST_GEARS)))
        self._biology()
        self._fishery()
        self._surveys()
        self._phases()
        self._weighting()
        self._guesses()
        self._future()
        test = self._one("Test Value")
        test.require(
            test.values == _TEST_VALUE, msg("it must be -23456; if it is not, values above have slipped")
        )
        self.crossed = cursor.crossed
        self._labels()

    def _one(self, heading: str) -> Numbers:
        return self._cursor.one(_item(heading))

    def _flag(self, heading: str) -> bool:
        return bool(int(self._one(heading).whole(0, 1)))

    def _each(self, heading: str, labels: range) -> Numbers:
        return self._cursor.row(_item(heading), len(labels))

    def _by_year(self, heading: str, columns: int, position: int | None = None) -> Numbers:
        return self._cursor.table(_item(heading, position), len(self.years), columns)

    def _selectivities(self, heading: str, labels: range) -> list[Numbers]:
        return [self._cursor.table(_item(heading, i), len(self.ages) + _CURVE_ROWS, 4) for i in labels]

    def _biology(self) -> None:
        ages = len(self.ages)
        self.natural_mortality = self._by_year("Natural Mortality", ages).within(0)
        self.is_fecundity = self._flag("Fecundity Option")
        self.spawning_time = float(self._one("Fraction of year before SSB").within(0, 1))
        self.maturity = self._by_year("Maturity", ages).within(0).values
        count = int(self._one("Number of Weights at Age Matrices").whole(1, 4 * _MOST_GEARS))
        self.weights = [self._by_year("Weight Matrix - {}", ages, i) for i in range(count)]
        pointers = self._each("Weights at Age Pointers", range(2 * len(self.fleets) + 4)).whole(1, count)
        *own, self.all_catch_weight, _, self.ssb_weight, self.stock_weight = map(int, pointers.values)
        self.catch_weight, self.discard_weight = own[::2], own[1::2]

    def _fishery(self) -> None:
        fleets, ages = self.fleets, len(self.ages)
        self.block_of = [
            self._by_year("Fleet {} Selectivity Block Assignment", 1, i)[:, 0].whole(1, len(self.blocks))
            for i in fleets
        ]
        self.block_form = self._each("Selectivity Options for each block", self.blocks).whole(1, 3)
        self.block_selectivity = self._selectivities("Selectivity Block #{} Data", self.blocks)
        self.fleet_first_age = self._each("Fleet Start Age", fleets)
        self.fleet_last_age = self._each("Fleet End Age", fleets)
        reported = self._each("Age Range for Average F", range(2))
        self.reported_ages = self.age_range(reported[0], reported[1])
        self.f_weighting = int(self._one("Average F report option").whole(1, 3))
        self.has_constants = self._flag("Use Likelihood constants?")
        self.release_mortality = self._each("Release Mortality by Fleet", fleets).within(0, 1)
        self.catch = [self._by_year("Fleet-{} Catch Data", ages + 1, i) for i in fleets]
        self.discards = [self._by_year("Fleet-{} Discards Data", ages + 1, i) for i in fleets]
        self.released = [self._by_year("Fleet-{} Release Data", ages, i).within(0, 1).values for i in fleets]

    def _surveys(self) -> None:
        indices = self.indices
        self.index_units = self._each("Aggregate Index Units", indices)
        self.index_age_units = self._each("Age Proportion Index Units", indices)
        self.index_weight = self._each("Weight at Age Matrix", indices)
        self.index_month = self._each("Index Month", indices)
        self.index_fleet = self._each("Index Selectivity Link to Fleet", indices)
        self.index_form = self._each("Index Selectivity Options", indices)
        self.index_first_age = self._each("Index Start Age", indices)
        self.index_last_age = self._each("Index End Age", indices)
        self.index_has_ages = self._each("Estimate Proportion", indices).whole(0, 1).values == 1
        self.index_is_used = self._each("Use Index", indices).whole(0, 1).values == 1
        self.index_selectivity = self._selectivities("Index-{} Selectivity Data", indices)
        self.index = [self._by_year("Index-{} Data", len(self.ages) + 4, i) for i in indices]

    def _phases(self) -> None:
        self.first_f_phase = phase_of(self._one("Phase for F mult in 1st Year"))
        self.f_steps_phase = phase_of(self._one("Phase for F mult Deviations"))
        self.recruits_phase = phase_of(self._one("Phase for Recruitment Deviations"))
        self.first_numbers_phase = phase_of(self._one("Phase for N in 1st Year"))
        self.q_phase = phase_of(self._one("Phase for Catchability in 1st Year"))
        self.q_steps_phase = phase_of(self._one("Phase for Catchability Deviations"))
        self.scale_phase = phase_of(self._one("Phase for Stock Recruitment Relationship"))
        self.steepness_phase = phase_of(self._one("Phase for Steepness"))

    def _penalty(self, heading: str, labels: range = range(1)) -> Penalty:
        weight = self._each(f"Lambda for {heading}", labels).within(0)
        return Penalty(weight, self._each(f"CV for {heading}", labels))

    def _weighting(self) -> None:
        fleets, indices = self.fleets, self.indices
        self.recruits_cv = self._each("Recruitment CV by Year", self.years).values
        self.index_lambda = self._each("Lambdas by Index", indices).within(0).values
        self.catch_lambda = self._each("Lambda for Total Catch in Weight", fleets).within(0).values
        self.discards_lambda = self._each("Lambda for Total Discards", fleets).within(0).values
        self.catch_cv = self._by_year("Catch Total CV", len(fleets)).values
        self.discards_cv = self._by_year("Discard Total CV", len(fleets)).values
        self.catch_size = self._by_year("Catch Effective Sample Size", len(fleets))
        self.discards_size = self._by_year("Discard Effective Sample Size", len(fleets))
        self.first_f_penalty = self._penalty("F Mult in First year", fleets)
        self.f_steps_penalty = self._penalty("F Mult Deviations", fleets)
        self.first_numbers_penalty = self._penalty("N in 1st Year Deviations")
        self.recruits_lambda = float(self._one("Lambda for Recruitment Deviations").within(0))
        self.q_penalty = self._penalty("Catchability in First year", indices)
        self.q_steps_penalty = self._penalty("Catchability Deviations", indices)
        self.steepness_penalty = self._penalty("Deviation from Initial Steepness")
        self.scale_penalty = self._penalty("Deviation from Unexploited Stock Size")

    def _guesses(self) -> None:
        self.first_year_declines = int(self._one("NAA Deviations Flag").whole(1, 2)) == 1
        self.first_numbers = self._each("Initial Numbers at Age in 1st Year", self.ages).within(0)
        self.first_f = self._each("Initial F Mult in 1st Year", self.fleets)
        self.q = self._each("Initial Catchability", self.indices)
        self.scale_is_recruits = self._flag("Stock Recruitment Flag")
        self.scale = self._one("Initial Unexploited Stock")
        self.steepness = self._one("Initial Steepness")
        self.max_f = float(self._one("Maximum F").positive())
        self.ignores_guesses = self._flag("Ignore Guesses")

    def _future(self) -> None:
        self.projects = self._flag("Do Projections")
        self.is_directed = self._each("Fleet Directed Flag", self.fleets).whole(0, 1).values == 1
        end = int(self._one("Final Year in Projection").whole(0, LAST_YEAR))
        self.projected_years = range(self.years.stop, end + 1)
        self.projection = self._cursor.table(_item("Projection Data by Year"), len(self.projected_years), 5)
        self.samples = self._flag("Do MCMC")
        self._one("MCMC Year Option")
        self.draws = self._one("MCMC Iterations")
        for heading in ("Thinning Factor", "Random Seed"):
            self._one(f"MCMC {heading}")
        for heading in ("Option", "Option Start Year", "Option End Year"):
            self._one(f"Agepro R {heading}")
        self._one("Export R Flag")

    def _labels(self) -> None:
        """ASAP's own editor puts the title in the second comment, and the names in comments at the end."""
        source = self._cursor.source
        first, second, *_ = source.text.lstrip().split("\n", 2)
        titled = (
            "ASAP VERSION" in first.upper() and second.startswith("#") and "Number of Years" not in second
        )
        self.title = (second.strip("# \t") if titled else "") or Path(source.name).stem
        texts = [line.span.text.strip() for line in self._cursor.rest]
        names = [text[2:].strip() for text in texts if text.startswith("#$")]
        if len(names) != len(self.fleets) + len(self.indices):
            names = [""] * (len(self.fleets) + len(self.indices))
        self.fleet_names, self.index_names = names[: len(self.fleets)], names[len(self.fleets) :]

    def age_range(self, first: Numbers, last: Numbers) -> range:
        start = int(first.whole(1, len(self.ages)))
        return range(start, int(last.whole(start, len(self.ages))) + 1)


def phase_of(written: Numbers) -> int:
    """0 for a value that is fixed."""
    return max(int(written.whole(-LAST_YEAR, _MOST_PHASES)), 0)
