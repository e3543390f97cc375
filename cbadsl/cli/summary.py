"""The few lines that a run prints."""

from __future__ import annotations

from typing import Any

from cbadsl.cli.terminal import complain, say, say_table
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg, verbatim

_LABELS = {
    "ssb": msg("Spawning stock"),
    "biomass": msg("Stock"),
    "target": msg("Target"),
    "limit": msg("Limit"),
}


def _problem(entry: dict[str, Any]) -> Problem:
    hint = entry.get("hint")
    return Problem(
        entry["code"], Message.from_json(entry["text"]), None, Message.from_json(hint) if hint else None
    )


def print_summary(results: dict[str, Any], language: str) -> None:
    stock = results["stock"]
    say(
        f"{stock['title']}, {stock['years'][0]}-{stock['years'][1]}"
        + (f" [{stock['scenario']}]" if stock["scenario"] else "")
    )
    if stock["illustrative"]:
        say(verbatim(stock["illustrative"]))
    if "failure" in results:
        complain(_problem(results["failure"]).render(language))
        say(msg("The run failed, so there is no catch advice."))
    else:
        say_table(_rows(results), "<<")
    for entry in results["warnings"]:
        if not entry.get("acknowledged") and entry["text"] != results.get("failure", {}).get("text"):
            say(_problem(entry | {"hint": None}).render(language, warning=True))


def _rows(results: dict[str, Any]) -> list[tuple[Message | str, Message]]:
    rows: list[tuple[Message | str, Message]] = []
    if fit := results.get("fit"):
        line = msg(
            "converged; objective {objective:.6f}, parameters: {count}, largest gradient {gradient:.1e}",
            objective=fit["objective"],
            count=len(fit["parameters"]),
            gradient=fit["max_gradient"],
        )
        unfitted = msg("nothing was estimated; objective {objective:.6f}", objective=fit["objective"])
        rows.append((msg("Fit"), line if fit["parameters"] else unfitted))
    series = results.get("status") or results.get("series", {})
    if name := next((name for name in ("ssb", "biomass") if name in series), None):
        measure = series.get("measure", name)
        label = msg("{name} {year}", name=_LABELS.get(measure, measure), year=series["year"][-1])
        rows.append((label, _state(series[name][-1], series.get("f", [None])[-1])))
    rows += [
        (_LABELS.get(name, name), _state(point["ssb"], point["f"], point["yield"]))
        for name, point in results.get("reference_points", {}).items()
    ]
    for advice in results.get("advice", []):
        rows += _advice_rows(advice)
    for name, analysis in results.get("analyses", {}).items():
        if analysis.get("verdict"):
            rows.append((name, Message.from_json(analysis["verdict"])))
    return rows


def _advice_rows(advice: dict[str, Any]) -> list[tuple[str, Message]]:
    name = "" if advice["name"] == "cba" else f" ({advice['name']})"
    parts = _catch_and_f(advice)
    if advice.get("risk") is not None:
        parts.append(msg("risk {risk:.1%}", risk=advice["risk"]))
    if advice.get("risk_as") == "f" and advice.get("risk_as_quota") is not None:
        parts.append(msg("as a quota {risk:.1%}", risk=advice["risk_as_quota"]))
    if advice.get("cap") is not None:
        parts.append(msg("declared cap {cap:,.0f} t", cap=advice["cap"]))
    rows = [(f"CBA {advice['year']}{name}", msg("{parts}", parts=parts))]
    for later in advice.get("by_year", [])[1:]:
        rows.append((f"CBA {later['year']}{name}", msg("{parts}", parts=_catch_and_f(later))))
    return rows


def _catch_and_f(advice: dict[str, Any]) -> list[Message]:
    parts = [msg("{mass:,.0f} t", mass=advice["catch"])]
    if advice.get("f") is not None:
        parts.append(msg("F = {f:.3f}", f=advice["f"]))
    return parts


def _state(mass: float | None, f: float | None, catch: float | None = None) -> Message:
    parts = [msg("biomass {mass:,.0f} t", mass=mass)] if mass is not None else []
    parts += [msg("F = {f:.3f}", f=f)] if f is not None else []
    parts += [msg("yield {mass:,.0f} t", mass=catch)] if catch is not None else []
    return msg("{parts}", parts=parts) if parts else msg("no solution")
