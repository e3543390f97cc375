"""Writes the weights, maturity, natural mortality and time of spawning of a Lowestoft stock, and its discards."""

from __future__ import annotations

from cbadsl.dimensions import Role
from cbadsl.importers.builder import Formula, Symbol, block, call, key, short_block
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Floats
from cbadsl.importers.lowestoft.stock_data import StockData
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement


def write_biology(draft: Draft, stock: StockData) -> None:
    stock_weight = draft.data.list_or_table("stock_weight", stock.stock_weights, "kg")
    catch_weight = _of_the_catch(draft, stock, "catch_weight", stock.catch.weights, "kg")
    draft.add(
        short_block("growth", stock=stock_weight, catch=catch_weight),
        short_block("maturity", at_age=draft.data.list_or_table("mature", stock.maturity)),
        short_block("mortality", natural=draft.data.list_or_table("m", stock.natural_mortality)),
        _spawning(draft, stock),
    )


def write_landings_scenario(draft: Draft, stock: StockData, fishery: Symbol) -> None:
    """Adds a scenario with the same fit, in which the yield is the landed part of the catch."""
    landed = stock.catch.landed
    if landed is None:
        return
    values: dict[str, Formula | float] = {
        "retained": _of_the_catch(draft, stock, "landed_share", landed.share),
        "weight": _of_the_catch(draft, stock, "landed_weight", landed.weights, "kg"),
        "discard_weight": _of_the_catch(draft, stock, "discard_weight", landed.discard_weights, "kg"),
        "discard_mortality": 1,
    }
    fleet = Symbol("fleet").dot(fishery.name)
    keys = [key(fleet.dot(name), value) for name, value in values.items()]
    draft.add(block("scenario", keys, label="landings"))
    note = msg(
        "The catch, the yields and any advice include the discards. `--scenario landings` gives the landings alone."
    )
    draft.to_check.append(note)


def _of_the_catch(
    draft: Draft, stock: StockData, name: str, values: Floats, unit: str | None = None
) -> Formula:
    """Adds data for the years of the catch. A terminal year with no catch takes those of the year before."""
    years = stock.catch.years
    if stock.years == years:
        return draft.data.list_or_table(name, values, unit)
    table = draft.data.table(name, values, unit, years)
    return call("fill", table, with_=table.at(Role.YEAR, years[-1]))


def _spawning(draft: Draft, stock: StockData) -> Statement:
    """The `spawning` block: a time, if the same shares of F and M come before it, or else the survivors."""
    f_share = stock.f_before_spawning
    m_share = stock.m_before_spawning
    if (f_share == m_share).all():
        return short_block("spawning", time=draft.data.list_or_table("spawning_time", f_share))
    f_before = draft.data.list_or_table("f_before_spawning", f_share)
    m_before = draft.data.list_or_table("m_before_spawning", m_share)
    survival = call("exp", -f_before * Symbol("fishing_mortality") - m_before * Symbol("natural_mortality"))
    return short_block("spawning", numbers=Symbol("numbers") * survival)
