"""The stock's future at F = 0, at each reference point and at the advised F."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbadsl.advice.simulation import Simulation, replicated
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.models.control_rule import Risk
from cbadsl.spec.addresses import spell_address

# Means and risks use every replicate; percentiles use at most this many.
_PERCENTILE_SAMPLE = 100_000
_MANY_REDRAWN = 0.01


def describe_projection(
    simulation: Simulation, options: dict[str, float], risks: Sequence[Risk]
) -> dict[str, Any]:
    projection, fitted = simulation.projection, simulation.fitted
    yearly = {risk.text: event for risk in risks if (event := _every_year(simulation, risk)) is not None}
    events = simulation.stage(yearly, after_run=True)
    described = []
    for name, f in options.items():
        fitted.settings.progress(msg("Projecting at F = {f:.3g}", f=f))
        described.append({"name": name, "f": f, **_option(simulation, f, events)})
    if simulation.redrawn > _MANY_REDRAWN * simulation.replicates:
        cause = msg(
            "{count:,} drawn starts ({share:.1%}) were negative or could not yield the last year's catch, and were drawn again",
            count=simulation.redrawn,
            share=simulation.redrawn / (simulation.redrawn + simulation.replicates),
        )
        hint = msg(
            "the starts that were left out are the lowest, so risks are lower than they would be with them"
        )
        fitted.warnings.append(Problem("starts-redrawn", cause, projection.block.span_of("start"), hint))
    inputs = [
        node.attrs["key"]
        for node in fitted.model.context.evaluator.found.givens
        if node.attrs["kind"] == "se"
    ]
    return {
        "name": projection.label,
        "years": list(projection.years.labels[1:]),
        "replicates": simulation.replicates,
        "seed": simulation.seed,
        "redrawn": simulation.redrawn,
        "averaged_years": list(projection.regime.averaged.labels),
        "assumptions": {
            **{
                key: spell(written.value)
                for key, written in projection.block.origin.assignments.items()
                if key in ("start", "last_catch", "recruits")
            },
            **{
                spell_address(written.target): spell(written.value)
                for written in projection.block.origin.assumptions
            },
        },
        "inputs": {key: fitted.values[key][..., 0] for key in inputs},
        "options": described,
    }


def _every_year(simulation: Simulation, risk: Risk) -> Node | None:
    """The same event for each projected year, if it speaks of just one."""
    parts = postorder([risk.event])
    picks = [part for part in parts if part.op == "take" and part.args[0].op == "ahead"]
    years = {part.args[0].dims[0].labels for part in picks if part.attrs["along"] == "year" and not part.dims}
    if (
        len(years) != 1
        or len(picks) != sum(part.op == "ahead" for part in parts)
        or any(part.dims for part in picks)
    ):
        return None
    if len(years.pop()) != 1:
        return None
    return substitute(
        risk.event, {part: simulation.projection.series(part.args[0].args[0]) for part in picks}
    )


def _option(simulation: Simulation, f: float, events: Any) -> dict[str, Any]:
    totals: dict[tuple[str, str], np.ndarray] = {}
    samples: dict[str, list[np.ndarray]] = {}
    sampled = 0
    for size, values in simulation.blocks():
        found = simulation.run(values, f)
        happened = events(values | {f"projected {key}": value for key, value in found.items()}, f)
        for kind, group in (("series", found), ("risk", happened)):
            for key, value in group.items():
                totals[kind, key] = totals.get((kind, key), 0) + replicated(value, size)[1:].sum(axis=-1)
        if sampled < _PERCENTILE_SAMPLE:
            sampled += size
            for key in ("ssb", "biomass", "catch"):
                samples.setdefault(key, []).append(replicated(found[key], size)[1:])
    means = {key: total / simulation.replicates for key, total in totals.items()}
    described: dict[str, Any] = {}
    for key, parts in samples.items():
        lower, median, upper = np.quantile(np.concatenate(parts, axis=-1), [0.05, 0.5, 0.95], axis=-1)
        described[key] = {"mean": means["series", key], "median": median, "lower": lower, "upper": upper}
    return described | {
        "risks": {key: {"by_year": mean} for (kind, key), mean in means.items() if kind == "risk"}
    }
