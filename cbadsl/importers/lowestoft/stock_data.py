"""The data of a Lowestoft stock, on one range of years and ages. Nothing here speaks of a model."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from cbadsl.importers.fields import Floats
from cbadsl.importers.lowestoft.catch import Catch, CatchReader, catch_table
from cbadsl.importers.lowestoft.collection import Collection, read_collection
from cbadsl.importers.lowestoft.contents import DESCRIPTIONS, Choice, Content
from cbadsl.importers.lowestoft.files import ReadingNotes, Table, file_name, title_of
from cbadsl.importers.lowestoft.gaps import complete_values
from cbadsl.importers.lowestoft.tuning import TuningFleet
from cbadsl.language.messages import msg

_SHARES = (Content.MATURITY, Content.F_BEFORE_SPAWNING, Content.M_BEFORE_SPAWNING)
_BIOLOGY = (Content.STOCK_WEIGHT, Content.NATURAL_MORTALITY, *_SHARES)
# Units other than thousands of fish and kg, as a title may name them.
_OTHER_UNIT = re.compile(r"\b(millions?|millones|billions?|grams?|gramos)\b|\(gr?\)", re.IGNORECASE)


@dataclass(frozen=True)
class StockData:
    """Each array is by year and age. Those of the biology have no gaps."""

    title: str
    # Those of the catch, and the next one if a survey saw it and the biology reaches it.
    years: range
    # Those of the catch, and any younger ones that a survey saw and the biology has.
    ages: range
    catch: Catch
    stock_weights: Floats
    natural_mortality: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    # With the years and ages of their own files.
    tuning_fleets: list[TuningFleet]
    notes: ReadingNotes


def read_stock(choice: Choice) -> StockData:
    """Reads the files that `chosen_in_folder` or `chosen_by_index` found."""
    collection = read_collection(choice)
    caught = catch_table(collection)
    biology = [collection.tables[content] for content in _BIOLOGY if content in collection.tables]
    years = _years(caught, biology, collection.tuning_fleets)
    ages = _ages(caught, biology, collection.tuning_fleets)
    values = {content: _biology(collection, content, years, ages) for content in _BIOLOGY}
    catch = CatchReader(collection, ages, values[Content.STOCK_WEIGHT]).read()
    _note_units_in_titles(collection)
    return StockData(
        title=collection.title,
        years=years,
        ages=ages,
        catch=catch,
        stock_weights=values[Content.STOCK_WEIGHT],
        natural_mortality=values[Content.NATURAL_MORTALITY],
        maturity=values[Content.MATURITY],
        f_before_spawning=values[Content.F_BEFORE_SPAWNING],
        m_before_spawning=values[Content.M_BEFORE_SPAWNING],
        tuning_fleets=collection.tuning_fleets,
        notes=collection.notes,
    )


def _years(catch: Table, biology: list[Table], fleets: list[TuningFleet]) -> range:
    next_year = catch.years[-1] + 1
    reaching = [fleet for fleet in fleets if next_year in fleet.years]
    is_surveyed = any((fleet.index[fleet.years.index(next_year)] > 0).any() for fleet in reaching)
    if is_surveyed and all(table.covers(range(next_year, next_year + 1)) for table in biology):
        return range(catch.years[0], next_year + 1)
    return catch.years


def _ages(catch: Table, biology: list[Table], fleets: list[TuningFleet]) -> range:
    first_surveyed = min((fleet.ages[0] for fleet in fleets if not fleet.is_biomass), default=catch.ages[0])
    first_known = max((table.ages[0] for table in biology if table.layout.has_ages), default=catch.ages[0])
    first = min(catch.ages[0], max(first_surveyed, first_known))
    return range(first, catch.ages.stop)


def _biology(collection: Collection, content: Content, years: range, ages: range) -> Floats:
    notes = collection.notes
    what = DESCRIPTIONS[content]
    table = collection.tables.get(content)
    if table is None:
        notes.to_check.append(msg("{what}: there is no file, so it is taken as 0.", what=what))
        return np.zeros((len(years), len(ages)))
    values = complete_values(table, years, ages, notes)
    if content in _SHARES and (values > 1).any():
        hint = msg("it must be from {least:g} to {most:g}", least=0, most=1)
        table.numbers.require(~(table.numbers.values > 1), hint)
    if table.layout.has_ages and table.ages != ages:
        note = msg("{what}: the ages outside {first} to {last}.", what=what, first=ages[0], last=ages[-1])
        notes.left_out.append(note)
    return values


def _note_units_in_titles(collection: Collection) -> None:
    for table in collection.tables.values():
        source = table.years_place.source
        unit = _OTHER_UNIT.search(title_of(source))
        if unit:
            note = msg(
                "The title of `{file}` says `{unit}`. If that is right, change the unit in the `data` block.",
                file=file_name(source),
                unit=unit[0],
            )
            collection.notes.to_check.append(note)
