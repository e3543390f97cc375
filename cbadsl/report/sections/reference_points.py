"""Reference points, the equilibrium curves behind them, and the Kobe plot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cbadsl.dimensions import spell_labels
from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, Reference, Region
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Table
from cbadsl.report.outline import Run, lookup, section
from cbadsl.report.standing import standing
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import (
    F_AXIS,
    YIELD,
    measure_label,
    point_label,
    reference_lines,
    series_unit,
)

_GRAMS_PER_TONNE = 1e6


def _quantities(run: Run) -> dict[str, tuple[Text, str | None, float]]:
    return {
        "f": ("F", "1/year", 1),
        "f_se": (msg("Standard error of F"), None, 1),
        "ssb": (measure_label(run), "t", 1),
        "ssb_se": (msg("Standard error of biomass"), "t", 1),
        "yield": (YIELD, "t", 1),
        "ssb_per_recruit": (msg("Biomass per recruit"), "g", _GRAMS_PER_TONNE),
        "yield_per_recruit": (msg("Yield per recruit"), "g", _GRAMS_PER_TONNE),
        "recruits": (msg("Recruits"), series_unit(run, "recruits"), 1),
    }


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value) * factor


@section("reference_points", 10, needs="reference_points")
def points(run: Run) -> Iterator[Block]:
    given: dict[str, dict[str, Any]] = run["reference_points"]
    shown = {k: v for k, v in _quantities(run).items() if any(p.get(k) for p in given.values())}
    rows: list[list[Cell]] = [
        [
            point_label(name, point),
            *(_scaled(point.get(key), factor) for key, (_, _, factor) in shown.items()),
        ]
        for name, point in given.items()
    ]
    notes: list[Text] = [
        msg(
            "{name} is defined as `{definition}`.",
            name=point_label(name, point),
            definition=point["definition"],
        )
        for name, point in given.items()
        if point.get("definition")
    ]
    if years := lookup(run, "equilibrium.averaged_years"):
        spelled = spell_labels(years).replace("..", "–")
        notes.append(msg("Values that vary by year are averaged over {years}.", years=spelled))
    columns = [Column(msg("Reference point")), *(Column(label, unit) for label, unit, _ in shown.values())]
    yield Table("reference_points", msg("Biological reference points."), columns, rows, notes=notes)
    for name, point in given.items():
        if point.get("f") is None and point.get("solver"):
            yield Notice(
                "warning", msg("No fishing mortality satisfies the reference point `{name}`.", name=name)
            )


@section("reference_points", 30, msg("Equilibrium"), needs="equilibrium.f")
def equilibrium(run: Run) -> Iterator[Block]:
    curves = run["equilibrium"]
    shown = {key: value for key, value in _quantities(run).items() if curves.get(key)}
    values = {key: [_scaled(v, factor) for v in curves[key]] for key, (_, _, factor) in shown.items()}
    # With constant recruitment, the totals would only repeat the curves per recruit.
    constant = len({round(r, 9) for r in curves.get("recruits") or [] if r is not None}) == 1
    keys = [
        "yield",
        "ssb",
        *([] if constant and "yield" in shown else ["yield_per_recruit", "ssb_per_recruit"]),
    ]
    lines = reference_lines(run, "f", along="x", every=True)
    panels = [
        Panel([Line(curves["f"], values[key]), *lines], F_AXIS, Axis(*shown[key][:2]))
        for key in keys
        if key in shown
    ]
    caption = msg("Equilibrium values under a constant fishing mortality.")
    yield Figure("equilibrium", caption, panels)
    columns = [Column(label, unit) for label, unit, _ in shown.values()]
    yield Table("equilibrium", caption, columns, list(zip(*values.values(), strict=True)), printed=False)


@section("reference_points", 50, msg("Status"), needs="status.f")
def kobe(run: Run) -> Iterator[Block]:
    status, now = run["status"], standing(run)
    if now is None:
        return
    by_target = bool(now.target_biomass and now.target_f)
    biomass, f = (now.target_biomass, now.target_f) if by_target else (now.limit_biomass, now.limit_f)
    if not biomass or not f:
        return
    x, y = [_scaled(v, 1 / biomass) for v in status["ssb"]], [_scaled(v, 1 / f) for v in status["f"]]
    role = "target" if by_target else "limit"
    marks: list[Mark] = [
        Region((1, None), (None, 1), colour="target"),
        Region((None, 1), (1, None), colour="limit"),
        Region((None, 1), (None, 1), colour="caution"),
        Region((1, None), (1, None), colour="caution"),
        Reference(msg("Target biomass") if by_target else msg("Limit biomass"), x=1, colour=role),
        Reference(msg("Target F") if by_target else msg("Limit F"), y=1, colour=role),
        Line(x, y, colour="ink", thin=True, markers=True),
        Points(x[:1], y[:1], names=[str(status["year"][0])], hollow=True, large=True),
        Points(x[-1:], y[-1:], names=[str(status["year"][-1])], colour=0, large=True),
    ]
    if by_target and now.limit_biomass:
        marks.insert(4, Reference(msg("Limit biomass"), x=now.limit_biomass / biomass, colour="limit"))
    right, top = (max(1.5, 1.08 * max((v for v in values if v is not None), default=0)) for values in (x, y))
    across = msg("Biomass / target biomass") if by_target else msg("Biomass / limit biomass")
    up = msg("F / target F") if by_target else msg("F / limit F")
    known = [value for value in y if value is not None]
    # A lightly fished stock would lie flat along a linear axis.
    light = bool(known) and min(known) > 0 and max(known) < 0.3
    f_axis = Axis(up, log=True, limits=(None, 3)) if light else Axis(up, limits=(0, top))
    yield Figure(
        "kobe",
        msg(
            "Kobe plot. To the left of the vertical line at 1 the biomass is below its reference point;"
            " above the horizontal line, fishing mortality exceeds its own."
        ),
        [Panel(marks, Axis(across, limits=(0, right)), f_axis, tall=True)],
    )


@section("appendix", 30, msg("Solvers"))
def solvers(run: Run) -> Iterator[Block]:
    solved = [
        *(run.get("reference_points") or {}).items(),
        *((a["name"], a) for a in run.get("advice") or []),
    ]
    bounds = {"lower": msg("lower"), "upper": msg("upper"), None: msg("none")}
    headings = (msg("Sought"), msg("Reached"), msg("Lowest F tried"), msg("Highest F tried"))
    yield Table(
        "solvers",
        msg("What each search for a fishing mortality sought and reached."),
        [
            Column(msg("Name")),
            *(Column(heading, style="mixed") for heading in headings),
            Column(msg("Bound hit")),
        ],
        [
            [
                code(name),
                *(s.get(k) for k in ("target", "result", "lower", "upper")),
                bounds[s.get("bound_hit")],
            ]
            for name, entry in solved
            if (s := entry.get("solver"))
        ],
    )
