"""Catch-MSY's passes, what the kept pairs say, and the catch that follows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.families.catch_msy.equations import CatchMsy
from cbadsl.families.catch_msy.viable_pairs import Pass, Sampler
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.recording.provenance import seed_of

# With fewer kept pairs than the first there is no answer; with fewer than the second, a warning.
LEAST_PAIRS, FEW_PAIRS = 10, 200
_PAIRS_SHOWN, _BINS = 1500, 30
_NARROW = 1.5


def sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterator[dict[str, Any]]:
    stock: CatchMsy = fitted.model.population.private
    block, sampler = stock.block, Sampler(stock, seed_of(fitted))
    yield {"catch_msy": _assumptions(stock, sampler.seed)}
    ranges = stock.ranges["r"], stock.ranges["k"]
    passes: list[dict[str, Any]] = []
    for number in range(1, block.passes + 1):
        fitted.settings.progress(msg("Drawing pairs of r and k, pass {number}", number=number))
        found = sampler.draw(*ranges, number)
        passes.append(_described(sampler, found))
        yield {"catch_msy": {"passes": passes}}
        fitted.warnings += _check_count(sampler, found, number)
        ranges = sampler.narrowed(found)
    r = stock.ranges["r"]
    if block.passes > 1 and r.upper < _NARROW * r.lower:
        cause = msg(
            "r's range is too narrow for a second pass, which then cuts the range of k and may pass that of r"
        )
        fitted.warnings.append(Problem("narrow-r", cause, block.origin.span, msg("set `passes = 1`")))
    estimates = passes[-1]["estimates"]
    for name, estimate in estimates.items():
        supplied |= {
            name: estimate["value"],
            **{f"{name}.{end}": estimate[end] for end in ("lower", "upper")},
        }
    values = sampler.estimates(found)
    histograms = {name: _histogram(values[name]) for name in ("r", "k", "msy")}
    point = {
        key: estimates[name]["value"] for key, name in (("f", "f_msy"), ("ssb", "b_msy"), ("yield", "msy"))
    }
    yield {
        "catch_msy": {"estimates": estimates, "histograms": histograms},
        "reference_points": {"msy": point | {"role": None, "definition": "r * k / 4"}},
        "advice": [_advice(fitted, stock, supplied, len(found.r))],
    }


def _assumptions(stock: CatchMsy, seed: int) -> dict[str, Any]:
    settings = ("draws", "starts", "start_step", "process_sd", "pairs", "resilience")
    return {
        "year": list(stock.years.labels),
        "catch": start_value(stock.catch),
        "ranges": {
            name: asdict(span) | {"default": f"catch_msy.{name}" in stock.context.defaults}
            for name, span in stock.ranges.items()
        },
        "seed": seed,
        **{name: getattr(stock.block, name) for name in settings},
    }


def _described(sampler: Sampler, found: Pass) -> dict[str, Any]:
    described = {
        "r": asdict(found.r_range),
        "k": asdict(found.k_range),
        "kept": len(found.r),
        "sample": {"r": found.r[:_PAIRS_SHOWN].tolist(), "k": found.k[:_PAIRS_SHOWN].tolist()},
    }
    if len(found.r) < LEAST_PAIRS:
        return described
    return described | {"estimates": {name: _summary(x) for name, x in sampler.estimates(found).items()}}


def _summary(values: np.ndarray) -> dict[str, float]:
    logs = np.log(values)
    mean, sd = logs.mean(), logs.std(ddof=1)
    return {
        "value": np.exp(mean),
        "lower": np.exp(mean - 2 * sd),
        "upper": np.exp(mean + 2 * sd),
        "log_sd": sd,
    }


def _histogram(values: np.ndarray) -> dict[str, np.ndarray]:
    counts, edges = np.histogram(values, _BINS, (0.99 * values.min(), 1.01 * values.max()))
    return {"edges": edges, "shares": counts / len(values)}


def _check_count(sampler: Sampler, found: Pass, number: int) -> list[Problem]:
    kept, block = len(found.r), sampler.block
    if kept >= FEW_PAIRS:
        return []
    counts = {"kept": kept, "pairs": block.pairs, "number": number}
    hint = _why_rejected(sampler.rejections(found, number))
    if kept < LEAST_PAIRS:
        cause = msg(
            "pass {number} kept {kept} of {pairs:,} pairs of r and k, too few to estimate MSY", **counts
        )
        raise RunFailure(Problem("no-viable-pairs", cause, block.origin.span, hint))
    cause = msg(
        "pass {number} kept only {kept} of {pairs:,} pairs of r and k, so the results change with the seed",
        **counts,
    )
    return [Problem("few-viable-pairs", cause, block.origin.span, hint)]


def _why_rejected(shares: dict[str, float]) -> Message:
    return msg(
        "of the trials, {collapsed:.0%} collapsed, {over_k:.0%} rose over k, {too_low:.0%} ended under the "
        "final range, {too_high:.0%} ended over it and {keep_if:.0%} failed `keep_if`: "
        "check the ranges of r, k and depletion, or draw more `pairs`",
        **{"keep_if": 0.0} | shares,
    )


def _advice(fitted: Fitted, stock: CatchMsy, supplied: dict[str, Any], kept: int) -> dict[str, Any]:
    block = stock.block
    catch = float(fitted.evaluate({"catch": stock.values["advised_catch"]}, supplied)["catch"])
    if not 0 <= catch < np.inf:
        cause = msg("`advised_catch` is negative or not finite")
        raise RunFailure(Problem("bad-advice", cause, block.span_of("advised_catch")))
    steps = [
        msg(
            "{kept:,} of {pairs:,} pairs of r and k could have yielded the catches.",
            kept=kept,
            pairs=block.pairs,
        ),
        msg(
            "Their geometric mean of MSY is {msy:,.0f} t. Two standard deviations of ln MSY to either side "
            "give {lower:,.0f} and {upper:,.0f} t.",
            msy=supplied["msy"],
            lower=supplied["msy.lower"],
            upper=supplied["msy.upper"],
        ),
        msg(
            "The acceptable catch is `{rule}`: {catch:,.0f} t.", rule=spell(block.advised_catch), catch=catch
        ),
    ]
    return {
        "name": "cba",
        "year": stock.years.labels[-1] + 1,
        **dict.fromkeys(("f", "risk", "cap", "cap_reason")),
        "catch": catch,
        "capped_catch": catch,
        "steps": steps,
    }
