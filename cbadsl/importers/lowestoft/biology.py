"""The weights, maturity, natural mortality and time of spawning of a Lowestoft stock."""

from __future__ import annotations

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.importers.builder import Formula, Symbol, call, short_block
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Floats
from cbadsl.importers.lowestoft.collection import DESCRIPTIONS, Collection, Content
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.language.syntax import Statement

# Outside these limits, the ratio of the sum of products to the landings suggests wrong units.
_LOWEST_SOP_RATIO = 0.8
_HIGHEST_SOP_RATIO = 1.25


def years_left_out(what: Message | str, kept: range) -> Message:
    """The note for data that reach beyond the model's years."""
    return msg("{what}: the years outside {first} to {last}.", what=what, first=kept[0], last=kept[-1])


def write_biology(draft: Draft, collection: Collection) -> Floats:
    """Adds the biology, and gives the natural mortality by year and age."""
    catch_years = collection.tables[Content.CATCH].years
    natural_mortality = _values(draft, collection, Content.NATURAL_MORTALITY, draft.years)
    catch_weights = _values(draft, collection, Content.CATCH_WEIGHT, catch_years)
    _check_sum_of_products(draft, collection, catch_weights)
    stock_weights = _values(draft, collection, Content.STOCK_WEIGHT, draft.years)
    stock_weight = draft.data.list_or_table("stock_weight", stock_weights, "kg")
    catch_weight = _catch_weight(draft, catch_weights, catch_years)
    maturity = _values(draft, collection, Content.MATURITY, draft.years, most=1)
    draft.add(
        short_block("growth", stock=stock_weight, catch=catch_weight),
        short_block("maturity", at_age=draft.data.list_or_table("mature", maturity)),
        short_block("mortality", natural=draft.data.list_or_table("m", natural_mortality)),
        _spawning(draft, collection),
    )
    return natural_mortality


def _values(
    draft: Draft, collection: Collection, content: Content, years: range, most: float | None = None
) -> Floats:
    """A table's values for these years and every age, whatever its layout. They must be from 0 to `most`."""
    table = collection.tables[content]
    what = DESCRIPTIONS[content]
    if not table.covers(years):
        cause = msg(
            "{what}: the years must include {first} to {last}", what=what, first=years[0], last=years[-1]
        )
        raise error("wrong-shape", cause, table.years_place)
    if table.layout.has_ages and table.ages != draft.ages:
        cause = msg(
            "{what}: the ages must be those of the catch, {first} to {last}",
            what=what,
            first=draft.ages[0],
            last=draft.ages[-1],
        )
        raise error("wrong-shape", cause, table.ages_place)
    numbers = table.numbers
    if table.layout.has_years and table.years != years:
        first_row = table.years.index(years[0])
        numbers = numbers[first_row : first_row + len(years)]
        draft.left_out.append(years_left_out(what, years))
    return np.broadcast_to(numbers.within(0, most).values, (len(years), len(draft.ages)))


def _catch_weight(draft: Draft, weights: Floats, catch_years: range) -> Formula:
    """Adds the weights of the catch. A terminal year with no catch takes those of the year before."""
    if draft.years == catch_years:
        return draft.data.list_or_table("catch_weight", weights, "kg")
    table = draft.data.table("catch_weight", weights, "kg", catch_years)
    note = msg(
        "{year} has a survey but no catch. Its F stays near that of the year before, and its catch is a prediction.",
        year=draft.years[-1],
    )
    draft.to_check.append(note)
    return call("fill", table, with_=table.at(Role.YEAR, catch_years[-1]))


def _spawning(draft: Draft, collection: Collection) -> Statement:
    """The `spawning` block: a time, if the same shares of F and M come before it, or else the survivors."""
    f_share = _share_before_spawning(draft, collection, Content.F_BEFORE_SPAWNING)
    m_share = _share_before_spawning(draft, collection, Content.M_BEFORE_SPAWNING)
    if (f_share == m_share).all():
        return short_block("spawning", time=draft.data.list_or_table("spawning_time", f_share))
    f_before = draft.data.list_or_table("f_before_spawning", f_share)
    m_before = draft.data.list_or_table("m_before_spawning", m_share)
    survival = call("exp", -f_before * Symbol("fishing_mortality") - m_before * Symbol("natural_mortality"))
    return short_block("spawning", numbers=Symbol("numbers") * survival)


def _share_before_spawning(draft: Draft, collection: Collection, content: Content) -> Floats:
    if content in collection.tables:
        return _values(draft, collection, content, draft.years, most=1)
    draft.to_check.append(msg("{what}: there is no file, so it is taken as 0.", what=DESCRIPTIONS[content]))
    return np.zeros((1, 1))


def _check_sum_of_products(draft: Draft, collection: Collection, catch_weights: Floats) -> None:
    """Compares catch numbers times weights with the total landings, which have no other use."""
    landings = collection.tables.get(Content.LANDINGS)
    if landings is None:
        return
    draft.left_out.append(msg("The total landings: the model is fitted to the catch at age."))
    catch = collection.tables[Content.CATCH]
    caught = np.where(catch.numbers.values > 0, catch.numbers.values, 0)
    sums_of_products = (caught * catch_weights).sum(axis=1)
    totals = dict(zip(landings.years, landings.numbers.values[:, 0], strict=False))
    ratios = []
    for year, sum_of_products in zip(catch.years, sums_of_products, strict=True):
        if totals.get(year, 0) > 0:
            ratios.append(sum_of_products / totals[year])
    if not ratios:
        return
    ratio = float(np.median(ratios))
    if not _LOWEST_SOP_RATIO < ratio < _HIGHEST_SOP_RATIO:
        note = msg(
            "Catch numbers times weights are usually {ratio:.3g} times the total landings. Are the units right?",
            ratio=ratio,
        )
        draft.to_check.append(note)
