"""The names, axes and units that several sections share."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from cbadsl.dimensions import Label, Role, spell_labels
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.charts import Axis, positions_of
from cbadsl.report.contract import Run
from cbadsl.report.digits import rounded
from cbadsl.report.document import Column
from cbadsl.report.text import Text
from cbadsl.results.values import OwnWords

YEAR = msg("Year")
SEASON = msg("Season")
AGE = msg("Age")
CATCH = msg("Catch")
YIELD = msg("Yield")
BIOMASS = msg("Biomass")
FISHING_MORTALITY = msg("Fishing mortality")
OBSERVED = msg("Observed")
EXPECTED = msg("Fitted")
SERIES = {
    "biomass": msg("Total biomass"),
    "ssb": msg("Spawning biomass"),
    "recruits": msg("Recruitment"),
    "f": FISHING_MORTALITY,
    "catch": CATCH,
}
# For a family whose equilibrium comes from values per recruit.
EQUILIBRIUM_PER_RECRUIT = msg(
    "At equilibrium under a constant F, spawning biomass and yield are their values per recruit times"
    " the recruits. Where recruits follow a curve, they are those that this very biomass gives."
)

YEAR_AXIS = Axis(YEAR, zero=False, whole=True)
F_AXIS = Axis(FISHING_MORTALITY, "1/year")
F_COLUMN = Column("F", "1/year")

_DIMENSIONS: dict[str, Text] = {Role.YEAR: YEAR, Role.SEASON: SEASON, Role.AGE: AGE}
_ROLES: dict[str | None, Text] = {"target": msg("Target"), "limit": msg("Limit")}
_MOST_AGE_TICKS = 12
# `last_year`, or `last_year + 1`, as a label between square brackets or as an end of a range there.
_RELATIVE_YEAR = re.compile(
    r"(?:(?<=\[)|(?<=\.\.)|(?<=year = ))last_year(?: ?(?P<sign>[+-]) ?(?P<years>\d+))?(?=\]|\.\.)"
)


def label_of(run: Run, name: str) -> str | None:
    """What the `labels` block calls a name, in the report's language; None if it gives it no label."""
    return in_language(run, run.results.labels.get(name))


def named(run: Run, name: str) -> Message:
    """A name of the file for a table or a caption: its label, or else the name itself as code."""
    label = label_of(run, name)
    return verbatim(label) if label else Message("`{name}`", {"name": name})


def in_words(run: Run, name: str) -> str:
    """A name of the file for a reader who knows no code: its label, or else its own words."""
    return label_of(run, name) or " ".join(re.findall(r"[^\W_]+", name))


def series_label(run: Run, name: str) -> Text:
    """The title of a yearly series. One that only its family knows goes by its name."""
    return label_of(run, name) or SERIES.get(name, name)


def series_unit(run: Run, name: str) -> str:
    if name == "recruits":
        return run.results.stock.numbers_unit
    if name == "ssb":
        return run.results.stock.spawning_unit or "t"
    return "1/year" if name == "f" else "t"


def series_axis(run: Run, name: str) -> Axis:
    return Axis(series_label(run, name), series_unit(run, name))


def dimension_label(name: str) -> Text:
    """The title of a dimension. One that the analyst declared goes by its name."""
    return _DIMENSIONS.get(name, name)


def further_dimensions(names: Iterable[str]) -> list[str]:
    """Those that are not years, seasons or ages, such as areas or lengths."""
    return [name for name in names if name not in _DIMENSIONS]


def dimension_column(name: str, labels: Iterable[Label]) -> Column:
    """A column of a dimension's labels. The edges of bins are not rounded."""
    if any(isinstance(label, float) for label in labels):
        return Column(dimension_label(name), style="exact")
    return Column(dimension_label(name))


def dimension_axis(run: Run, name: str, labels: Sequence[Label]) -> Axis:
    """An axis along a dimension. Marks go at `positions_of(labels)`."""
    if name == Role.AGE:
        return age_axis(run, labels)
    return Axis.of_labels(dimension_label(name), labels)


def age_names(run: Run, ages: Iterable[Label]) -> list[str]:
    """Ages with the plus group marked: `1`, `2` ... `6+`."""
    stock = run.results.stock
    plus_group = stock.ages[1] if stock.plus_group and stock.ages else None
    return [f"{age}+" if age == plus_group else str(age) for age in ages]


def age_axis(run: Run, ages: Sequence[Label]) -> Axis:
    ticks = list(zip(positions_of(ages), age_names(run, ages), strict=True))
    step = math.ceil(len(ages) / _MOST_AGE_TICKS)
    # They are counted from the oldest, so that the plus group always has one.
    return Axis(AGE, zero=False, whole=True, ticks=dict(ticks[::-step]))


def spelled(labels: Iterable[Label]) -> str:
    """Labels for the reader, with whole numbers in runs: `1990–1993, 1996`."""
    return spell_labels(labels).replace("..", "–")


def cell_name(cell: Mapping[str, Label], separator: str = "") -> str:
    """A place in an array, such as `[area = north]`, with a pair of brackets for each dimension."""
    return separator.join(f"[{name} = {label}]" for name, label in cell.items())


def vector_name(address: str) -> str:
    """The address of a parameter without its element: `deviations[2001]` gives `deviations`."""
    return address.rsplit("[", 1)[0] if address.endswith("]") else address


def measure_label(run: Run) -> Message:
    """The name of the biomass that the reference points speak of."""
    measure = measure_of(run)
    label = label_of(run, measure)
    if label:
        return verbatim(label)
    if run.family.has_one_biomass and measure in ("biomass", "ssb"):
        return BIOMASS
    return SERIES.get(measure) or msg("Reference biomass")


def measure_unit(run: Run) -> str:
    """The unit of the biomass that the reference points speak of. Spawning output may be counted in eggs."""
    measure = measure_of(run)
    is_of_spawners = re.search(r"\bssb\b", run.results.inputs.get(measure, measure))
    return series_unit(run, "ssb") if is_of_spawners else "t"


def in_measure(run: Run, biomass: float | None) -> Message:
    """A value of that biomass, rounded and with its unit."""
    return Message("{amount}\u00a0{unit}", {"amount": rounded(biomass), "unit": measure_unit(run)})


def measure_of(run: Run) -> str:
    """The formula of the biomass that the reference points speak of."""
    results = run.results
    if results.status:
        return results.status.measure
    if results.control_rule:
        return results.control_rule.measure
    series = results.series.by_name if results.series else {}
    return "biomass" if series.get("biomass") and not series.get("ssb") else "ssb"


def point_label(run: Run, name: str) -> Text:
    """The name of a reference point: its label, its role or its own name."""
    role = run.results.reference_points[name].role
    usual = _ROLES.get(role) or (msg("MSY") if name == "msy" else name)
    return label_of(run, name) or usual


def option_label(run: Run, name: str) -> Text:
    """The name of a catch option or a piece of advice, which is often that of a reference point."""
    label = label_of(run, name)
    if label:
        return label
    if re.fullmatch(r"\d*\.?\d+", name):
        return Message("F = {f}", {"f": float(name)})
    point = run.results.reference_points.get(name)
    if point and point.role:
        return msg("Target F") if point.role == "target" else msg("Limit F")
    match name:
        case "cba":
            return msg("CBA")
        case "msy":
            return msg("MSY")
        case "control_rule":
            return msg("Rule, year by year")
        case "cap" if point is None:
            return msg("Declared cap")
        case "quota" if point is None:
            return msg("CBA as a quota")
    return name


def rule_label(run: Run, name: str) -> Text:
    """The name of a control rule, for a reader who knows no code."""
    return label_of(run, name) or (msg("CBA") if name == "cba" else in_words(run, name))


def with_years(run: Run, formula: str) -> str:
    """`ssb[last_year + 1] < 9 t` as `ssb[2024] < 9 t`, for readers who do not know the language."""
    terminal_year = run.results.stock.years[1]

    def year(found: re.Match[str]) -> str:
        offset = int(found["sign"] + found["years"]) if found["sign"] else 0
        return str(terminal_year + offset)

    return _RELATIVE_YEAR.sub(year, formula)


def in_language(run: Run, versions: OwnWords | None) -> str | None:
    """The analyst's words in the report's language, or else in whichever they were written."""
    return in_own_language(versions, run.language) if versions else None


def in_own_language(versions: OwnWords, language: str) -> str:
    """The analyst's words in a language, or else in whichever they were written."""
    return versions.get(language) or versions.get("") or next(iter(versions.values()))


def in_tonnes(mass: Message) -> Message:
    """A written mass with its unit, which stays on the same line."""
    return Message("{mass}\u00a0t", {"mass": mass})
