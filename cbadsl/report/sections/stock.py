"""Biomass, selectivity, recruitment and the tables by age."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import msg
from cbadsl.report.arrays import Array, array_table, values_of
from cbadsl.report.charts import Axis, Bubbles, Line, Mark, Panel, Points
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Column, Figure, Table
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.text import Text, stored
from cbadsl.report.vocabulary import (
    SERIES,
    YEAR,
    YEAR_AXIS,
    age_axis,
    interval_band,
    measure_label,
    series_unit,
)

_MOST_CURVES = 5


@section("stock", 10, needs="series.year")
def trajectories(run: Run) -> Iterator[Block]:
    series = run["series"]
    names = [name for name in SERIES if series.get(name)]
    if "biomass" in names and "ssb" in names:
        panels = [
            Panel(
                [*interval_band(run, name), Line(series["year"], series[name], msg("Estimate"))],
                YEAR_AXIS,
                Axis(msg("Biomass"), "t"),
                SERIES[name],
            )
            for name in ("biomass", "ssb")
        ]
        yield Figure("biomass", msg("Total and spawning biomass."), panels)
    columns = [
        Column(SERIES[name], series_unit(run, name), "tonnes" if name == "catch" else "aligned")
        for name in names
    ]
    values = [series[name] for name in names]
    status = run.get("status") or {}
    if status.get("ssb") and status["ssb"] not in values and status["year"] == series["year"]:
        columns.append(Column(measure_label(run), "t"))
        values.append(status["ssb"])
    notes = [msg("The catch is the model's, and may differ from that reported.")] if "catch" in names else []
    rows = list(zip(series["year"], *values, strict=True))
    yield Table("series", msg("Estimates by year."), [Column(YEAR), *columns], rows, notes=notes)


@section("appendix", 10, msg("Uncertainty by year"), needs="intervals")
def intervals(run: Run) -> Iterator[Block]:
    given, columns, values = run["intervals"], [Column(YEAR)], [run["series"]["year"]]
    for name, label in SERIES.items():
        if given.get(name):
            unit = series_unit(run, name)
            columns += [
                Column(msg("{name}, lower", name=label), unit),
                Column(msg("{name}, upper", name=label), unit),
            ]
            values += [given[name]["lower"], given[name]["upper"]]
    caption = msg(
        "{level} intervals ({method}).", level=percent(given["level"]), method=stored(given["method"])
    )
    if len(values) > 1:
        yield Table("intervals", caption, columns, list(zip(*values, strict=True)))


def _gear(address: str) -> Text:
    kind, _, name = address.partition(".")
    titles = {"fleet": msg("Fleet {name}", name=name), "survey": msg("Survey {name}", name=name)}
    return titles.get(kind, address) if name else address


@section("stock", 30, msg("Selectivity"), needs="at_age.selectivity")
def selectivity(run: Run) -> Iterator[Block]:
    panels = [
        Panel(_curves(array), age_axis(run, array["dims"]["age"]), Axis(msg("Selectivity")), _gear(name))
        for name, array in run["at_age"]["selectivity"].items()
        if list(array["dims"])[-1:] == ["age"]
    ]
    yield Figure("selectivity", msg("Selectivity at age."), panels)


def _curves(array: Array) -> list[Mark]:
    """One curve for each period of unchanged values; a few evenly spaced ones where there are many."""
    ages, values = array["dims"]["age"], values_of(array)
    if values.ndim != 2:
        rows = np.unique(values.reshape(-1, len(ages)), axis=0)
        return [Line(ages, row, markers=True) for row in rows[:_MOST_CURVES]]
    periods: dict[bytes, tuple[np.ndarray, list[int]]] = {}
    for year, row in zip(next(iter(array["dims"].values())), values, strict=True):
        periods.setdefault(row.round(12).tobytes(), (row, []))[1].append(year)
    found = list(periods.values())
    chosen = np.unique(np.linspace(0, len(found) - 1, _MOST_CURVES).round().astype(int))
    marks: list[Mark] = []
    for colour, (row, years) in enumerate(found[index] for index in chosen):
        label = spell_labels(years).replace("..", "–") if len(found) > 1 else None
        marks.append(Line(ages, row, label, colour, markers=True))
    return marks


@section("stock", 40, msg("Stock and recruitment"), needs="stock_recruit.spawners")
def stock_recruit(run: Run) -> Iterator[Block]:
    pairs = run["stock_recruit"]
    recruits = np.nan_to_num(np.array(pairs["recruits"], dtype=float))
    named = {0, len(recruits) - 1, *np.argsort(recruits)[-3:].tolist()}
    names = [str(year) if index in named else None for index, year in enumerate(pairs.get("year") or [])]
    marks: list[Mark] = [Points(pairs["spawners"], pairs["recruits"], msg("Estimate"), names=names)]
    if curve := pairs.get("curve"):
        marks.append(Line(curve["spawners"], curve["recruits"], msg("Stock–recruit curve")))
    panel = Panel(marks, Axis(SERIES["ssb"], "t"), Axis(msg("Recruits"), series_unit(run, "recruits")))
    caption = msg(
        "Recruits against the spawning biomass that produced them. Labels give the year of recruitment."
    )
    yield Figure("stock_recruit", caption, [panel])


@section("stock", 20, msg("Age structure"), needs="at_age.numbers")
def age_structure(run: Run) -> Iterator[Block]:
    panels = []
    for key, title in (("numbers", msg("Numbers at age")), ("f", msg("Fishing mortality at age"))):
        array = run["at_age"].get(key)
        if array and list(array["dims"]) == ["year", "age"]:
            years, ages = array["dims"].values()
            panels.append(
                Panel([Bubbles(years, ages, values_of(array))], YEAR_AXIS, age_axis(run, ages), title)
            )
    caption = msg("The stock by year and age. The area of a circle is in proportion to its value.")
    yield Figure("age_structure", caption, panels)


@section("appendix", 20, msg("Tables by age"), needs="at_age")
def tables_by_age(run: Run) -> Iterator[Block]:
    captions: dict[str, Text] = {
        "numbers": msg("Numbers at age at the start of each year."),
        "f": msg("Fishing mortality at age."),
        "natural_mortality": msg("Natural mortality."),
        "maturity": msg("Maturity at age."),
        "weight": msg("Weight at age."),
    }
    for key, caption in captions.items():
        if array := run["at_age"].get(key):
            yield array_table(run, f"{key}_at_age", caption, array)
    for name, array in (lookup(run, "at_age.selectivity") or {}).items():
        yield array_table(run, f"selectivity_{name}", msg("Selectivity of `{name}`.", name=name), array)
