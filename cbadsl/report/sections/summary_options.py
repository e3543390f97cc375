"""The summary's tables: the advice under each rule, its split among the fleets, and the other catch options."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import known, ratio, relative_change
from cbadsl.report.conditions import condition_in_words
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import rounded, tonnes
from cbadsl.report.document import Block, Cell, Column, Shown, Table
from cbadsl.report.past_catches import has_bycatch, last_catch
from cbadsl.report.projected import projection_of, random_replicates, required_risk
from cbadsl.report.simulated import (
    is_random,
    risk_in_words,
    shown_cba,
    shown_option,
    shown_parts,
    shown_recommendation,
)
from cbadsl.report.status import is_capped, recommended_catch
from cbadsl.report.text import Text
from cbadsl.report.vocabulary import (
    CATCH,
    F_COLUMN,
    YEAR,
    in_words,
    label_of,
    measure_label,
    measure_unit,
    option_label,
    rule_label,
)
from cbadsl.results.advice import Advice
from cbadsl.results.projection import CatchOption, ProjectionResults, Requirement

_RISK = Column(msg("Risk"), style="percent")
_MOST_OPTIONS = 8


def _catch(exact: float | None, shown: float | None) -> Cell:
    return None if exact is None else Shown(exact, tonnes(shown))


def _risk(risk: float | None, replicates: int | None) -> Cell:
    return None if risk is None else Shown(risk, risk_in_words(risk, replicates))


def _change(run: Run, exact: float | None, shown: float | None) -> list[Cell]:
    """The cell of `_change_column`. It follows from the catch that is shown, so that a reader can check it."""
    if not _change_column(run):
        return []
    last = last_catch(run)
    change = relative_change(shown, last.tonnes) if last else None
    if last is None or exact is None or change is None:
        return [None]
    if change >= 10:
        change = float(f"{change:.2g}")
    sign = "−" if change <= -0.005 else "+" if change >= 0.005 else ""
    return [Shown(exact / last.tonnes - 1, Message("{sign}{size:,.0%}", {"sign": sign, "size": abs(change)}))]


def _change_column(run: Run) -> list[Column]:
    """The change from the last catch. There is none if that catch takes in fleets which the options leave out."""
    if has_bycatch(run.results):
        return []
    last = last_catch(run)
    year = last.year if last else run.results.stock.years[1]
    return [Column(msg("Change from {year}", year=year), style="+,.0%")]


@section("summary", 30, msg("Advice under each rule"))
def rules(run: Run) -> Iterator[Block]:
    entries = run.results.advice
    if len(entries) < 2:
        return
    columns = [Column(msg("Option")), Column(YEAR), F_COLUMN, _RISK, Column(msg("CBA"), "t", "tonnes")]
    has_cap = any(is_capped(advice) for advice in entries)
    if has_cap:
        columns.append(Column(msg("After the cap"), "t", "tonnes"))
    columns += [*_change_column(run), Column(msg("Risk as a quota"), style="percent")]
    columns.append(Column(msg("Risk with no fishing"), style="percent"))
    rows = []
    for advice in entries:
        replicates = random_replicates(run.results, advice)
        row: list[Cell] = [rule_label(run, advice.name), advice.year, advice.f]
        row += [_risk(advice.risk, replicates), _catch(advice.catch, shown_cba(advice))]
        if has_cap:
            row.append(_catch(recommended_catch(advice), shown_recommendation(advice)))
        row += _change(run, recommended_catch(advice), shown_recommendation(advice))
        row += [_risk(advice.risk_as_quota, replicates), _risk(advice.risk_without_fishing, replicates)]
        rows.append(row)
    caption = msg("Acceptable biological catch under each option. The first is the one quoted above.")
    yield Table("advice", caption, columns, rows, highlighted=[0], notes=list(_risks_of_rules(run, entries)))


def _risks_of_rules(run: Run, entries: Sequence[Advice]) -> Iterator[Message]:
    """What each rule's risk is the risk of. Rules with the same condition share a note."""
    names_by_condition: dict[str, list[Text]] = {}
    for advice in entries:
        if advice.risk_condition:
            names_by_condition.setdefault(advice.risk_condition, []).append(rule_label(run, advice.name))
    for condition, names in names_by_condition.items():
        yield msg(
            "The risk of {names} is: {condition}.", names=names, condition=condition_in_words(run, condition)
        )


@section("summary", 32, msg("Catch by fleet"))
def fleets(run: Run) -> Iterator[Block]:
    advice = run.results.advice[0] if run.results.advice else None
    whole = shown_cba(advice) if advice else None
    if advice is None or whole is None:
        return
    directed = {name: fleet for name, fleet in advice.by_fleet.items() if fleet.directed}
    catches = known(fleet.catch for fleet in directed.values())
    # In a closure, the fleets that no advice controls may still have a catch, which is then the CBA.
    if not sum(catches) or len(catches) != len(directed) or len(directed) < 2:
        return
    rows: list[list[Cell]] = []
    for name, exact, shown in zip(directed, catches, shown_parts(whole, catches), strict=True):
        rows.append([in_words(run, name), _catch(exact, shown), ratio(exact, sum(catches))])
    columns = [
        Column(msg("Fleet")),
        Column(CATCH, "t", "tonnes"),
        Column(msg("Share of the catch"), style="percent"),
    ]
    caption = msg("The CBA of {year} by fleet.", year=advice.year)
    notes = [msg("These are the parts of the CBA, and not of the declared cap.")] if is_capped(advice) else []
    yield Table("advice_by_fleet", caption, columns, rows, notes=notes)


@section("summary", 35, msg("Catch options"))
def options(run: Run) -> Iterator[Block]:
    advice = run.results.advice[0] if run.results.advice else None
    projection = projection_of(run.results, advice)
    if projection is None or not projection.options:
        return
    year = advice.year if advice else projection.first_free_year
    year_after = min(year + 1, projection.years[-1])
    requirement = next(iter(projection.requirements), None)
    if advice and advice.risk_condition:
        requirement = next(
            (one for one in projection.requirements if one.condition == advice.risk_condition), None
        )
    replicates = None
    if is_random(projection):
        replicates = (advice.replicates if advice else None) or projection.replicates

    columns = [
        Column(msg("Option")),
        Column(msg("Catch, {year}", year=year), "t", "tonnes"),
        *_change_column(run),
    ]
    columns += [
        F_COLUMN,
        Column(
            Message("{label}, {year}", {"label": measure_label(run), "year": year_after}), measure_unit(run)
        ),
    ]
    chosen = _chosen(run, projection, advice)
    notes = list(_notes_on_options(run, chosen, advice))
    if requirement:
        columns.append(_RISK)
        notes += _notes_on_risks(run, chosen, requirement, advice)
    rows = []
    for option in chosen:
        index = projection.years.index(year)
        catch = option.catch.mean[index]
        shown = shown_option(projection, option, year, advice)
        f = option.f if year == projection.first_free_year else option.fishing.median[index]
        if advice and _is_advised(option, advice):
            catch, shown, f = advice.catch, shown_cba(advice), advice.f
        elif advice and option.cap_of == advice.name:
            catch = shown = advice.capped_catch
        biomass = option.ssb.median[projection.years.index(year_after)]
        row: list[Cell] = [_name(run, option, advice), _catch(catch, shown), *_change(run, catch, shown), f]
        row.append(None if biomass is None else Shown(biomass, rounded(biomass)))
        if requirement:
            row.append(_risk(required_risk(option, requirement), replicates))
        rows.append(row)
    stressed = [row for row, option in enumerate(chosen) if advice and _is_recommended(option, advice)]
    caption = msg("What other catches would mean for the stock.")
    yield Table("advice_options", caption, columns, rows, notes=notes, highlighted=stressed)


def _notes_on_options(run: Run, chosen: Sequence[CatchOption], advice: Advice | None) -> Iterator[Message]:
    yield msg("Each option is kept up in the later years. Catches are means, and biomasses medians.")
    if any(option.kind == "years" for option in chosen) and advice:
        yield msg("The CBA follows the advice of each year up to {year}.", year=advice.by_year[-1].year)
    closed = next((option for option in chosen if option.name == "F = 0"), None)
    if closed and closed.f:
        yield msg(
            "Some fleets fish on under every option, even “No fishing”. F includes their {f}.",
            f=rounded(closed.f),
        )
    if has_bycatch(run.results):
        yield msg("The catches leave out the fleets that are not directed at this stock.")


def _notes_on_risks(
    run: Run, chosen: Sequence[CatchOption], requirement: Requirement, advice: Advice | None
) -> Iterator[Message]:
    yield msg("The risk measured is: {condition}.", condition=condition_in_words(run, requirement.condition))
    if requirement.as_quota:
        yield msg("For an F or the CBA, the catch is counted as a quota, and F holds in the years after it.")
    elif any(option.kind != "f" for option in chosen):
        yield msg(
            "At a constant F a smaller stock gives less, but a catch in tonnes is taken whatever the stock. "
            "So the same catch is riskier in tonnes."
        )
    cap = next((option for option in chosen if option.cap_of), None)
    if cap and advice and advice.capped_risk not in (None, required_risk(cap, requirement)):
        yield msg("The cap is taken every year here. For its risk in the text, the advised F follows it.")


def _is_advised(option: CatchOption, advice: Advice) -> bool:
    return option.name == advice.name


def _is_recommended(option: CatchOption, advice: Advice) -> bool:
    return option.cap_of == advice.name if is_capped(advice) else _is_advised(option, advice)


def _chosen(run: Run, projection: ProjectionResults, advice: Advice | None) -> list[CatchOption]:
    """The advice, its cap, no fishing and the reference points, and then as many others as there is room for."""
    rules = {entry.name for entry in run.results.advice}

    def is_own(option: CatchOption) -> bool:
        return advice is not None and (_is_advised(option, advice) or option.cap_of == advice.name)

    def is_further(option: CatchOption) -> bool:
        """Other rules have a table of their own, and the kinds left out repeat the advice in its first year."""
        return option.kind in ("f", "catch") and option.name not in rules and option.cap_of is None

    def rank(option: CatchOption) -> tuple[bool, bool, bool, bool]:
        point = run.results.reference_points.get(option.name)
        return not is_own(option), option.name != "F = 0", not (point and point.role), point is None

    offered = [option for option in projection.options if is_own(option) or is_further(option)]
    kept = {option.name for option in sorted(offered, key=rank)[:_MOST_OPTIONS]}
    return [option for option in offered if option.name in kept]


def _name(run: Run, option: CatchOption, advice: Advice | None) -> Text:
    """An option's name with no code. One that the file gives as a formula goes by its kind."""
    if advice and _is_advised(option, advice):
        return msg("CBA")
    if option.cap_of:
        return msg("Declared cap")
    if option.name == "F = 0":
        return msg("No fishing")
    if option.name in run.results.reference_points or label_of(run, option.name):
        label = option_label(run, option.name)
        return in_words(run, option.name) if label == option.name else label
    return msg("Constant catch") if option.kind == "catch" else msg("Constant F")
