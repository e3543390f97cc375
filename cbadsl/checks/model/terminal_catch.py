"""Warns of a risk that reads the terminal year's fitted catch, where the replicates take another."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.events import last_year_values, reads_last_catch, summaries_through_last_year
from cbadsl.model.model import Model


def fitted_catch_in_risks(model: Model) -> Iterator[Problem]:
    """A replicate's catch differs under `last_catch` or `last_f`, and with its own start."""
    last_year = model.axes.last_year
    for projection in model.projections.values():
        origin = projection.block.origin
        written = origin.assignments.keys() - origin.defaulted
        is_fished_otherwise = bool(written & {"last_catch", "last_f"})
        for text, event in (projection.risks | projection.required).items():
            if not reads_last_catch(event, last_year):
                continue
            # Set against the replicate's own stock, the fitted catch gives a ratio that no replicate has.
            reads_own_stock = last_year_values(event, last_year) or summaries_through_last_year(
                event, last_year
            )
            if is_fished_otherwise or ("start" in written and reads_own_stock):
                cause = msg(
                    "in `{condition}`, the catch of {year} is the fitted one, and not the one that each replicate takes",
                    condition=text,
                    year=last_year,
                )
                hint = msg(
                    "for the replicate's own ratio, write `(yield / biomass)[last_year]`; "
                    "to keep the fitted catch, name it first with `let`"
                )
                yield Problem("fitted-catch-in-risk", cause, origin.span, hint)
