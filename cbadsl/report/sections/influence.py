"""Influence: the observations, series and fixed values that the advice rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Bars, Mark, Panel, Points, Reference
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Paragraph, Table
from cbadsl.report.notices import verdict_notice
from cbadsl.report.text import Text, joined, sentence
from cbadsl.report.vocabulary import in_words, named
from cbadsl.results.influence import Effect, Influence

_MOST_SHOWN = 10
# A refit that leaves the CBA as it was still differs from it by rounding.
_DECIMALS_OF_EFFECT = 6
_CAUSES = {
    "bound": msg("fails at a bound"),
    "corner": msg("fails at a corner of the rule"),
    "curvature": msg("fails: large change"),
}


@section("uncertainty", 70, msg("Influence of data and assumptions"))
def influence(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.influence if run.results.analyses else None
    if analysis is None:
        return
    kinds = {
        "observations": (msg("Leaving out one observation"), analysis.observations),
        "series": (msg("Leaving out one series"), analysis.series),
        "values": (msg("Changing one fixed value by 10%"), analysis.values),
    }
    yield verdict_notice(
        analysis, _details(run, [*analysis.observations, *analysis.series, *analysis.values])
    )
    yield Paragraph(_method(analysis))
    for name, (title, effects) in kinds.items():
        if not effects:
            continue
        shown = [effect for rank, effect in enumerate(effects) if rank < _MOST_SHOWN or effect.refit]
        caption = msg("{title}: the largest effects. The numbers are the ranks in the table.", title=title)
        yield Figure(f"influence_{name}", caption, _panels(analysis, shown))
        yield _table(
            run, analysis, f"influence_{name}", msg("{title}: the largest effects.", title=title), shown
        )
        if len(shown) < len(effects):
            caption = msg("{title}: every effect.", title=title)
            yield _table(run, analysis, f"influence_all_{name}", caption, effects, printed=False)


# The usual fixed values in a council's words, by the first and the last part of their address.
_VALUES_IN_WORDS = {
    ("mortality", "natural"): msg("natural mortality"),
    ("recruitment", "sigma"): msg("variability of recruitment"),
    ("recruitment", "steepness"): msg("steepness"),
    ("maturity", "at_age"): msg("maturity"),
    ("growth", "stock"): msg("weight of the fish"),
    ("growth", "spawning"): msg("weight of the spawners"),
    ("projection", "interim_catch"): msg("assumed catch"),
    ("projection", "last_catch"): msg("assumed catch"),
}
# Those of a component of the likelihood, a fleet or a survey.
_KEYS_IN_WORDS = {
    "cv": msg("assumed error"),
    "sd": msg("assumed error"),
    "size": msg("effective sample size"),
    "selectivity": msg("selectivity"),
    "takes": msg("catch"),
}


def rests_on(run: Run) -> list[Message]:
    """For a summary: a plain sentence on the first observation, series and fixed value. A refit's figure comes first."""
    analysis = run.results.analyses.influence if run.results.analyses else None
    if analysis is None:
        return []
    sentences = []
    for effects in (analysis.observations, analysis.series, analysis.values):
        refitted = [effect for effect in effects if effect.refit]
        # A refit may overturn the order of the linear effects.
        first = max(refitted, key=lambda effect: _size_by_refit(analysis, effect), default=None)
        first = first or next(iter(effects), None)
        told = [first] if first else []
        if effects is analysis.series:
            # A series without which there is no result has no size, yet the advice rests on it most of all.
            told += [own for own in effects if own is not first and own.refit and own.refit.failure]
        for effect in told:
            outcome = _outcome(analysis, effect)
            if outcome:
                change = _change_in_words(run, effect)
                sentences.append(msg("{change}, {outcome}.", change=change, outcome=outcome))
    return sentences


def _follows_cba(analysis: Influence) -> bool:
    return bool(analysis.cba)


def _size_by_refit(analysis: Influence, effect: Effect) -> tuple[float, float]:
    """The effect on the CBA, and then, for effects that are alike in that, on the biomass."""
    assert effect.refit is not None
    on_cba = effect.refit.cba if _follows_cba(analysis) else None
    return round(abs(on_cba or 0), _DECIMALS_OF_EFFECT), abs(effect.refit.biomass or 0)


def _change_in_words(run: Run, effect: Effect) -> Message:
    name = _name_in_words(run, effect.name)
    if effect.change is not None and effect.change > 0:
        return msg("If “{name}” were 10% higher", name=name)
    if effect.change is not None:
        return msg("If “{name}” were 10% lower", name=name)
    if effect.cell:
        return msg("Without the observation of “{name}” for {cell}", name=name, cell=_cell(effect))
    return msg("Without the series “{name}”", name=name)


def _name_in_words(run: Run, name: str) -> Message | str:
    """A series or a fixed value for a reader who knows no addresses."""
    block, *parts = name.split(".")
    key = parts[-1] if parts else ""
    if block == "projection" and parts[-2:] == ["start", "cv"]:
        return msg("uncertainty of the present stock")
    if (block, key) in _VALUES_IN_WORDS:
        return _VALUES_IN_WORDS[block, key]
    if block in ("likelihood", "fleet", "survey") and len(parts) == 2 and key in _KEYS_IN_WORDS:
        return msg("{what} ({whose})", what=_KEYS_IN_WORDS[key], whose=in_words(run, parts[0]))
    return in_words(run, name)


def _outcome(analysis: Influence, effect: Effect) -> Message | None:
    if effect.refit and effect.refit.failure:
        return msg("the assessment would give no result")
    best = effect.refit or effect
    if effect.refit and effect.refit.cba == -1:
        return msg("the CBA would be 0")
    on_biomass = None
    if best.biomass is not None and round(best.biomass, 2):
        on_biomass = msg("the final biomass would change by about {change:+.0%}", change=best.biomass)
    elif best.biomass is not None:
        on_biomass = msg("the final biomass would change by less than 1%")
    if not _follows_cba(analysis) or best.cba is None:
        return on_biomass
    if round(best.cba, 2):
        return msg("the CBA would change by about {change:+.0%}", change=best.cba)
    # A limit on change or a constant catch holds the CBA, whatever becomes of the stock.
    if round(best.cba, _DECIMALS_OF_EFFECT):
        on_cba = msg("the CBA would change by less than 1%")
    else:
        on_cba = msg("the CBA would not change")
    return joined([on_cba, on_biomass], "; ") if on_biomass else on_cba


def _method(analysis: Influence) -> Message:
    parts = [
        msg(
            "The linear effects come from the derivatives of the fit, and the largest are checked by fitting again. "
            "The final biomass is `{measure}` in {year}. A sample of ages or lengths counts as one observation.",
            measure=analysis.measure,
            year=analysis.year,
        )
    ]
    if _follows_cba(analysis):
        cba = msg(
            "The CBA is that of `{rule}` before any declared cap, with the same random numbers throughout. "
            "It also answers to changes in the reference points and in the uncertainty of the estimates.",
            rule=analysis.rule,
        )
        parts.append(cba)
    return joined(parts)


def _cell(effect: Effect) -> str:
    return ", ".join(map(str, (effect.cell or {}).values()))


def _name(run: Run, effect: Effect) -> Text:
    name = named(run, effect.name)
    if effect.change is not None:
        return joined([name, Message("{x:+.0%}", {"x": effect.change})])
    return joined([name, _cell(effect)]) if effect.cell else name


def _details(run: Run, effects: Sequence[Effect]) -> list[Text]:
    details: list[Text] = []
    for effect in effects:
        if effect.refit and effect.refit.failure:
            cause = sentence(effect.refit.failure.text)
            details.append(msg("The refit for {name} failed. {cause}", name=_name(run, effect), cause=cause))
        elif effect.refit and effect.refit.held:
            held = msg(
                "In the refit for {name}, no data bear on {names}, which keep their estimates.",
                name=_name(run, effect),
                names=effect.refit.held,
            )
            details.append(held)
    return details


def _panels(analysis: Influence, effects: Sequence[Effect]) -> list[Panel]:
    refits = [effect.refit for effect in effects]
    biomass = [refit.biomass if refit else None for refit in refits]
    panels = [_panel(msg("Final biomass"), [effect.biomass for effect in effects], biomass)]
    if _follows_cba(analysis):
        cba = [refit.cba if refit else None for refit in refits]
        panels.insert(0, _panel(msg("CBA"), [effect.cba for effect in effects], cba))
    return panels


def _panel(title: Message, linear: Sequence[float | None], refitted: Sequence[float | None]) -> Panel:
    ranks = list(range(1, len(linear) + 1))
    marks: list[Mark] = [Bars(ranks, linear, msg("Linear")), Reference(None, y=0)]
    if any(effect is not None for effect in refitted):
        marks.append(Points(ranks, refitted, msg("Refit"), 1, large=True))
    across = Axis(
        msg("Rank"), zero=False, limits=(0.3, len(ranks) + 0.7), ticks={rank: str(rank) for rank in ranks}
    )
    return Panel(marks, across, Axis(msg("Change"), percent=True), title)


def _table(
    run: Run,
    analysis: Influence,
    name: str,
    caption: Message,
    effects: Sequence[Effect],
    printed: bool = True,
) -> Table:
    headings = [msg("Biomass, linear"), msg("Biomass, refit")]
    if _follows_cba(analysis):
        headings = [msg("CBA, linear"), msg("CBA, refit"), *headings]
    columns = [
        Column(msg("Rank")),
        Column(msg("Name")),
        *(Column(heading, style="+,.1%") for heading in headings),
    ]
    rows: list[list[Cell]] = []
    for rank, effect in enumerate(effects, start=1):
        refit = effect.refit
        sizes = [effect.cba, refit.cba if refit else None, effect.biomass, refit.biomass if refit else None]
        rows.append([rank, _name(run, effect), *sizes[-len(headings) :], _standing(effect)])
    columns.append(Column(msg("Linear answer")))
    return Table(name, caption, columns, rows, key_columns=2, printed=printed)


def _standing(effect: Effect) -> Text | None:
    if effect.refit is None:
        return None
    if effect.refit.failure:
        return msg("the refit failed")
    return msg("holds") if effect.refit.agrees else _CAUSES.get(effect.refit.cause or "")
