"""What moved from one run to the next: the objective, the biomass and the CBA."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.assessment.reporting import report_of_family
from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import relative_change
from cbadsl.report.contract import Run
from cbadsl.report.digits import MISSING, with_spec
from cbadsl.report.status import is_capped, trajectory
from cbadsl.report.vocabulary import measure_label
from cbadsl.results.run import Results

# Masses are given to the tonne, unless they are smaller than this.
_SMALL_MASS = 100


@dataclass(frozen=True)
class _Figure:
    """One number of a run. It is compared only with the number that has the same label in the other run."""

    label: str
    value: float | None
    # None for the objective, whose change is given as a difference and not as a share.
    unit: str | None = "t"


def moves(before: Results | None, now: Results, language: str) -> list[list[str]]:
    """A table with its headings: each figure before, now, and the change. A first run has only the figures."""
    figures = _figures(now, language)
    if before is None:
        rows = [[figure.label, _written(figure, language)] for figure in figures]
        return [["", msg("Now").render(language)], *rows]

    # After a new year of data, the earlier terminal year shows the revision.
    shared_years = set(trajectory(before).years) & set(trajectory(now).years)
    shared_year = max(shared_years, default=None)
    new = {figure.label: figure for figure in _figures(now, language, shared_year)}
    old = {figure.label: figure for figure in _figures(before, language, shared_year)}
    rows = [["", *(heading.render(language) for heading in (msg("Before"), msg("Now"), msg("Change")))]]
    for label in new | old:
        earlier = old.get(label)
        later = new.get(label)
        change = _change(earlier, later, language)
        rows.append([label, _written(earlier, language), _written(later, language), change])
    return rows


def _figures(results: Results, language: str, further_year: int | None = None) -> list[_Figure]:
    figures = []
    if results.fit:
        figures.append(_Figure(msg("Objective").render(language), results.fit.objective, unit=None))

    is_spawners = results.status is None or results.status.measure == "ssb"
    unit = (results.stock.spawning_unit if is_spawners else None) or "t"
    history = trajectory(results)
    measure = measure_label(Run(results, language, report_of_family(results.stock.model)))
    for year, biomass in zip(history.years, history.biomass, strict=False):
        if year in (further_year, history.years[-1]):
            figures.append(
                _Figure(msg("{name} {year}", name=measure, year=year).render(language), biomass, unit)
            )
    for advice in results.advice:
        name = "CBA" if advice.name == "cba" else f"CBA ({advice.name})"
        label = msg("{name} {year}", name=name, year=advice.year)
        figures.append(_Figure(label.render(language), advice.catch))
        if is_capped(advice):
            capped = msg("{name}, after the cap", name=label)
            figures.append(_Figure(capped.render(language), advice.capped_catch))
    return figures


def _written(figure: _Figure | None, language: str) -> str:
    if figure is None or figure.value is None:
        return MISSING
    if figure.unit is None:
        return with_spec(figure.value, ",.4f", language)
    spec = ",.3g" if abs(figure.value) < _SMALL_MASS else ",.0f"
    return f"{with_spec(figure.value, spec, language)} {figure.unit}"


def _change(earlier: _Figure | None, later: _Figure | None, language: str) -> str:
    if earlier is None or later is None or earlier.value is None or later.value is None:
        return MISSING
    if later.unit is None:
        return with_spec(later.value - earlier.value, "+,.4f", language)
    share = relative_change(later.value, earlier.value)
    return MISSING if share is None else with_spec(share, "+,.2%", language)
