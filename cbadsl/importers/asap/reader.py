"""Reads an ASAP3 input file.

The items have no keys, so the order of the statements and arguments here is the format. It is the order
in which ASAP3.tpl reads them.
"""

from __future__ import annotations

import re
from itertools import takewhile
from pathlib import Path

from cbadsl.elaboration.axes import MAX_AGES, MAX_YEARS
from cbadsl.importers.asap.cursor import Cursor
from cbadsl.importers.asap.dat import (
    Biology,
    Dat,
    Fishery,
    Guesses,
    Indices,
    Mcmc,
    Penalty,
    Phases,
    Projection,
    Titles,
    Weighting,
    WeightPointers,
    age_range,
    phase_of,
)
from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Flags, Numbers, lines_of
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg, verbatim
from cbadsl.language.source import Source

_MOST_FLEETS = 200
_MOST_INDICES = 200
_MOST_WEIGHT_MATRICES = 800
_TEST_VALUE = -23456
# After its ages, a selectivity table has two rows for a logistic curve and four for a double one.
_CURVE_ROWS = 6
_SELECTIVITY_COLUMNS = 4
_PROJECTION_COLUMNS = 5
_VERSION = re.compile(r"[#\s]*ASAP\s+VERSION\s+([0-9]{1,3})", re.IGNORECASE)


def read_dat(source: Source) -> Dat:
    """Reads the whole file."""
    _require_version_3(source)
    cursor = Cursor(source)
    try:
        return _Reader(cursor).read()
    except InputError as raised:
        # A bad value is often the effect of a missing one further up.
        raise InputError(*cursor.crossed_comments[:1], *raised.problems) from None


def _require_version_3(source: Source) -> None:
    """Refuses a file whose first comments name another version. Its items are in another order."""
    for line in takewhile(lambda line: not line.words, lines_of(source)):
        found = _VERSION.match(line.span.text)
        if found and found[1] != "3":
            cause = msg("this file is of ASAP{version}, and only ASAP3 files are read", version=found[1])
            hint = msg("save the model with ASAP3, or write the .stock file by hand")
            raise error("unknown-format", cause, line.span, hint)


class _Reader:
    """Reads the items. Messages name them by ASAP's English headings, which the analyst will find in the file."""

    def __init__(self, cursor: Cursor) -> None:
        """Reads the sizes of the model, which open the file."""
        self._cursor = cursor
        year_count = self._whole("Number of Years", 2, MAX_YEARS)
        first_year = self._whole("First Year", 0, MAX_CALENDAR_YEAR - year_count)
        self._years = range(first_year, first_year + year_count)
        self._age_count = self._whole("Number of Ages", 2, MAX_AGES)
        self._ages = range(1, self._age_count + 1)
        self._fleet_count = self._whole("Number of Fleets", 1, _MOST_FLEETS)
        self._block_count = self._whole("Number of Selectivity Blocks", 1, MAX_YEARS)
        self._index_count = self._whole("Number of Available Survey Indices", 0, _MOST_INDICES)

    def read(self) -> Dat:
        """Reads all that follows the sizes."""
        biology = self._biology()
        return Dat(
            years=self._years,
            ages=self._ages,
            biology=biology,
            pointers=self._pointers(len(biology.weight_matrices)),
            fishery=self._fishery(),
            indices=self._indices(),
            phases=self._phases(),
            weighting=self._weighting(),
            guesses=self._guesses(),
            projection=self._projection(),
            mcmc=self._mcmc(),
            titles=self._ending(),
            crossed_comments=self._cursor.crossed_comments,
        )

    # The kinds of item

    def _one(self, heading: str) -> Numbers:
        return self._cursor.one(verbatim(heading))

    def _whole(self, heading: str, least: int, most: int) -> int:
        return int(self._one(heading).whole(least, most))

    def _flag(self, heading: str) -> bool:
        return self._whole(heading, 0, 1) == 1

    def _row(self, heading: str, length: int) -> Numbers:
        return self._cursor.row(verbatim(heading), length)

    def _flags(self, heading: str, length: int) -> Flags:
        return self._row(heading, length).whole(0, 1).values.astype(bool)

    def _by_year(self, heading: str, columns: int) -> Numbers:
        return self._cursor.table(verbatim(heading), len(self._years), columns)

    def _several_by_year(self, heading: str, count: int, columns: int) -> list[Numbers]:
        """A table for each fleet, index or matrix, whose number takes the place of `{}` in the heading."""
        return [self._by_year(heading.format(number), columns) for number in range(1, count + 1)]

    def _selectivities(self, heading: str, count: int) -> list[Numbers]:
        rows = self._age_count + _CURVE_ROWS
        headings = [verbatim(heading.format(number)) for number in range(1, count + 1)]
        return [self._cursor.table(what, rows, _SELECTIVITY_COLUMNS) for what in headings]

    def _penalty(self, heading: str, count: int = 1) -> Penalty:
        weight = self._row(f"Lambda for {heading}", count).within(0)
        return Penalty(weight, self._row(f"CV for {heading}", count))

    # The sections

    def _biology(self) -> Biology:
        natural_mortality = self._by_year("Natural Mortality", self._age_count).within(0)
        is_fecundity = self._flag("Fecundity Option")
        spawning_time = float(self._one("Fraction of year before SSB").within(0, 1))
        maturity = self._by_year("Maturity", self._age_count).within(0).values
        matrix_count = self._whole("Number of Weights at Age Matrices", 1, _MOST_WEIGHT_MATRICES)
        matrices = self._several_by_year("Weight Matrix - {}", matrix_count, self._age_count)
        return Biology(natural_mortality, is_fecundity, spawning_time, maturity, matrices)

    def _pointers(self, matrix_count: int) -> WeightPointers:
        """Each fleet has a pointer for its catch and one for its discards. Four for the whole stock follow."""
        written = self._row("Weights at Age Pointers", 2 * self._fleet_count + 4).whole(1, matrix_count)
        *of_fleets, all_catch, _all_discards, spawning, stock = map(int, written.values)
        return WeightPointers(
            catch=of_fleets[::2],
            discards=of_fleets[1::2],
            all_catch=all_catch,
            spawning=spawning,
            stock=stock,
        )

    def _fishery(self) -> Fishery:
        fleets = self._fleet_count
        fleet_numbers = range(1, fleets + 1)
        return Fishery(
            block_by_year=[self._block_by_year(number) for number in fleet_numbers],
            block_form=self._row("Selectivity Options for each block", self._block_count).whole(1, 3),
            block_selectivity=self._selectivities("Selectivity Block #{} Data", self._block_count),
            first_age=self._row("Fleet Start Age", fleets),
            last_age=self._row("Fleet End Age", fleets),
            fbar_ages=self._fbar_ages(),
            fbar_weighting=self._whole("Average F report option", 1, 3),
            has_likelihood_constants=self._flag("Use Likelihood constants?"),
            release_mortality=self._row("Release Mortality by Fleet", fleets).within(0, 1),
            catch=self._several_by_year("Fleet-{} Catch Data", fleets, self._age_count + 1),
            discards=self._several_by_year("Fleet-{} Discards Data", fleets, self._age_count + 1),
            released=[self._released(number).values for number in fleet_numbers],
        )

    def _block_by_year(self, fleet_number: int) -> Numbers:
        heading = f"Fleet {fleet_number} Selectivity Block Assignment"
        return self._row(heading, len(self._years)).whole(1, self._block_count)

    def _fbar_ages(self) -> range:
        ends = self._row("Age Range for Average F", 2)
        return age_range(ends[0], ends[1], self._ages)

    def _released(self, fleet_number: int) -> Numbers:
        return self._by_year(f"Fleet-{fleet_number} Release Data", self._age_count).within(0, 1)

    def _indices(self) -> Indices:
        count = self._index_count
        return Indices(
            units=self._row("Aggregate Index Units", count),
            age_units=self._row("Age Proportion Index Units", count),
            weight_pointer=self._row("Weight at Age Matrix", count),
            month=self._row("Index Month", count),
            linked_fleet=self._row("Index Selectivity Link to Fleet", count),
            selectivity_form=self._row("Index Selectivity Options", count),
            first_age=self._row("Index Start Age", count),
            last_age=self._row("Index End Age", count),
            has_ages=self._flags("Estimate Proportion", count),
            is_used=self._flags("Use Index", count),
            selectivity=self._selectivities("Index-{} Selectivity Data", count),
            data=self._several_by_year("Index-{} Data", count, self._age_count + 4),
        )

    def _phases(self) -> Phases:
        return Phases(
            first_f=phase_of(self._one("Phase for F mult in 1st Year")),
            f_steps=phase_of(self._one("Phase for F mult Deviations")),
            recruitment_deviations=phase_of(self._one("Phase for Recruitment Deviations")),
            first_numbers=phase_of(self._one("Phase for N in 1st Year")),
            q=phase_of(self._one("Phase for Catchability in 1st Year")),
            q_steps=phase_of(self._one("Phase for Catchability Deviations")),
            unfished_size=phase_of(self._one("Phase for Stock Recruitment Relationship")),
            steepness=phase_of(self._one("Phase for Steepness")),
        )

    def _weighting(self) -> Weighting:
        fleets = self._fleet_count
        indices = self._index_count
        return Weighting(
            recruitment_cv=self._row("Recruitment CV by Year", len(self._years)).values,
            index_lambda=self._row("Lambdas by Index", indices).within(0).values,
            catch_lambda=self._row("Lambda for Total Catch in Weight", fleets).within(0).values,
            discards_lambda=self._row("Lambda for Total Discards", fleets).within(0).values,
            catch_cv=self._by_year("Catch Total CV", fleets).values,
            discards_cv=self._by_year("Discard Total CV", fleets).values,
            catch_sample_size=self._by_year("Catch Effective Sample Size", fleets),
            discards_sample_size=self._by_year("Discard Effective Sample Size", fleets),
            first_f=self._penalty("F Mult in First year", fleets),
            f_steps=self._penalty("F Mult Deviations", fleets),
            first_numbers=self._penalty("N in 1st Year Deviations"),
            recruitment_lambda=float(self._one("Lambda for Recruitment Deviations").within(0)),
            q=self._penalty("Catchability in First year", indices),
            q_steps=self._penalty("Catchability Deviations", indices),
            steepness=self._penalty("Deviation from Initial Steepness"),
            unfished_size=self._penalty("Deviation from Unexploited Stock Size"),
        )

    def _guesses(self) -> Guesses:
        return Guesses(
            first_year_declines=self._whole("NAA Deviations Flag", 1, 2) == 1,
            first_numbers=self._row("Initial Numbers at Age in 1st Year", self._age_count).within(0),
            first_f=self._row("Initial F Mult in 1st Year", self._fleet_count),
            q=self._row("Initial Catchability", self._index_count),
            size_is_recruits=self._flag("Stock Recruitment Flag"),
            unfished_size=self._one("Initial Unexploited Stock"),
            steepness=self._one("Initial Steepness"),
            max_f=float(self._one("Maximum F").positive()),
            are_ignored=self._flag("Ignore Guesses"),
        )

    def _projection(self) -> Projection:
        is_on = self._flag("Do Projections")
        is_directed = self._flags("Fleet Directed Flag", self._fleet_count)
        final_year = self._whole("Final Year in Projection", 0, MAX_CALENDAR_YEAR)
        years = range(self._years.stop, final_year + 1)
        table = self._cursor.table(verbatim("Projection Data by Year"), len(years), _PROJECTION_COLUMNS)
        return Projection(is_on, is_directed, years, table)

    def _mcmc(self) -> Mcmc:
        is_on = self._flag("Do MCMC")
        self._one("MCMC Year Option")
        draws = self._one("MCMC Iterations")
        self._one("MCMC Thinning Factor")
        self._one("MCMC Random Seed")
        return Mcmc(is_on, draws)

    def _ending(self) -> Titles:
        """Passes over the options for ASAP's output, checks the test value, and reads the titles after it."""
        self._one("Agepro R Option")
        self._one("Agepro R Option Start Year")
        self._one("Agepro R Option End Year")
        self._one("Export R Flag")
        test = self._one("Test Value")
        hint = msg("it must be -23456; if it is not, values above have slipped")
        test.require(test.values == _TEST_VALUE, hint)

        lines = [line.span.text.strip() for line in self._cursor.unread_lines]
        titles = [line.removeprefix("#$").strip() for line in lines if line.startswith("#$")]
        expected = self._fleet_count + self._index_count
        if len(titles) != expected:
            titles = [""] * expected
        stock = _stock_title(self._cursor.source)
        return Titles(stock, fleets=titles[: self._fleet_count], indices=titles[self._fleet_count :])


def _stock_title(source: Source) -> str:
    """The comment on the second line, where ASAP's editor puts the title, or else the file's name."""
    first, second, *_ = source.text.lstrip().split("\n", 2)
    title = ""
    if "ASAP VERSION" in first.upper() and second.startswith("#") and "Number of Years" not in second:
        title = second.strip("# \t")
    return title or Path(source.name).stem
