"""The stock's future under each option: constant values of F or of the catch, and each rule year by year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cbadsl.advice.parameter_sets import standard_error_nodes
from cbadsl.advice.simulation import Simulation
from cbadsl.backends.numpy_runtime import Values
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.models.control_rule import Risk
from cbadsl.models.course import CONSTANT_CATCH, CONSTANT_F, Plan
from cbadsl.spec.addresses import spell_address

_MANY_REDRAWN = 0.01
_SHOWN_KEYS = ("start", "last_f", "last_catch", "interim_catch", "interim_f", "interim_years", "recruits")
_KINDS = {CONSTANT_F: "f", CONSTANT_CATCH: "catch"}


def describe_projection(
    simulation: Simulation, options: Mapping[str, tuple[Plan, float]], risks: Sequence[Risk]
) -> dict[str, Any]:
    projection, fitted = simulation.projection, simulation.fitted
    origin, described = projection.block.origin, []
    max_f = float(fitted.value(projection.max_f))
    for name, (plan, level) in options.items():
        fitted.settings.progress(msg("Projecting the option {name}", name=name))
        described.append({"name": name, **_option(simulation, plan, level, max_f)})
    described.sort(key=lambda option: option["f"])
    _warn(simulation, described)
    written = {key: own.value for key, own in origin.assignments.items() if key in _SHOWN_KEYS}
    if projection.interim is None:
        del written["interim_years"]
    if "last_catch" in written:
        del written["last_f"]
    written |= {spell_address(own.target): own.value for own in origin.assumptions}
    inputs = [node.attrs["key"] for node in standard_error_nodes(fitted.model)]
    return {
        "name": projection.label,
        "years": list(projection.years.labels[1:]),
        "first_free_year": projection.first_free_year,
        "replicates": simulation.replicates,
        "seed": simulation.seed,
        "redrawn": simulation.redrawn,
        "averaged_years": list(projection.conditions.averaged.labels),
        "assumptions": {key: spell(value) for key, value in written.items()},
        **({"parameters": simulation.sets.described()} if simulation.sets else {}),
        "inputs": {key: fitted.values[key][..., 0] for key in inputs},
        "requirements": [
            {"condition": text, "allowed": allowed}
            for text in projection.required
            for allowed in dict.fromkeys(risk.allowed for risk in risks if risk.text == text) or [None]
        ],
        "options": described,
    }


def _option(simulation: Simulation, plan: Plan, level: float, max_f: float) -> dict[str, Any]:
    projection = simulation.projection
    free = projection.first_free_year - projection.years.labels[0]

    def derived(found: Values) -> Values:
        ever = {f"ever {key}": x[free:].max(axis=0) for key, x in found.items() if key.startswith("risk ")}
        return ever | {"short": np.abs(found["f"] - max_f) < 1e-9 * max_f}

    outcome = simulation.whole(plan, derived)(level)
    means, spreads = outcome.means, {}
    for key, sample in outcome.samples.items():
        lower, median, upper = _percentiles(sample[1:])
        spreads[key] = {"mean": means[key][1:], "median": median, "lower": lower, "upper": upper}
    fishing = spreads.pop("f")
    # A constant F may be the highest one by choice; any other is so because a catch could not be taken.
    short = means["short"][1:]
    if plan is CONSTANT_F:
        short[free - 1 :] = 0
    return {
        "kind": _KINDS.get(plan, "rule"),
        "f": level if plan.level == "f" else float(fishing["median"][free - 1]),
        **spreads,
        "fishing": fishing,
        "short": short,
        "risks": {
            key.removeprefix("risk "): {"by_year": mean[1:], "ever": means[f"ever {key}"]}
            for key, mean in means.items()
            if key.startswith("risk ")
        },
        "requirements": {
            key.removeprefix("require "): mean for key, mean in means.items() if key.startswith("require ")
        },
    }


def _percentiles(sample: np.ndarray) -> np.ndarray:
    """The 5th, 50th and 95th of each row, as `np.quantile` gives them but several times sooner."""
    ordered, positions = np.sort(sample, axis=-1), np.array([0.05, 0.5, 0.95]) * (sample.shape[-1] - 1)
    below, above = (ordered[:, rounded(positions).astype(int)] for rounded in (np.floor, np.ceil))
    return (below + (above - below) * (positions % 1)).T


def _warn(simulation: Simulation, options: list[dict[str, Any]]) -> None:
    projection, warnings = simulation.projection, simulation.fitted.warnings
    block, interim = projection.block, projection.first_free_year - projection.years.labels[1]
    if simulation.redrawn > _MANY_REDRAWN * simulation.replicates:
        cause = msg(
            "{count:,} drawn starts ({share:.1%}) were negative or could not yield the last year's catch, and were drawn again",
            count=simulation.redrawn,
            share=simulation.redrawn / (simulation.redrawn + simulation.replicates),
        )
        hint = msg(
            "the starts that were left out are the lowest, so risks are lower than they would be with them"
        )
        warnings.append(Problem("starts-redrawn", cause, block.span_of("start"), hint))
    hint = msg("those replicates are fished at `reference_points.max_f`, and count in every mean and risk")
    if block.interim_catch and (share := float(options[0]["short"][:interim].max())):
        cause = msg("in {share:.2%} of the replicates the stock cannot yield the interim catch", share=share)
        warnings.append(Problem("catch-short", cause, block.span_of("interim_catch"), hint))
    for option in options:
        if (short := option["short"][interim:]).any():
            cause = msg(
                "under `{name}` the stock cannot yield the catch in up to {share:.2%} of the replicates, first in {year}",
                name=option["name"],
                share=float(short.max()),
                year=projection.first_free_year + int(np.argmax(short > 0)),
            )
            warnings.append(Problem("catch-short", cause, block.origin.span, hint))
