"""ASAP's reported F, reference points and MCMC."""

from __future__ import annotations

from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.fbar import write_fbar
from cbadsl.importers.asap.projection import write_projection
from cbadsl.importers.builder import (
    LAST_YEAR,
    Symbol,
    block,
    call,
    key,
    number,
    short_block,
)
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement

_REFERENCE_POINTS = {
    "f30": call("spr", number(30, "%")),
    "f40": call("spr", number(40, "%")),
    "f01": call("f0_1"),
    "fmax": call("f_max"),
    "msy": call("f_msy"),
}
_FEWEST_DRAWS = 100
_MOST_DRAWS = 100_000


def write_advice(conversion: Conversion, fleets: list[Symbol]) -> None:
    """Adds all that follows the fit."""
    dat = conversion.dat
    fbar = write_fbar(conversion)
    assumptions = _common_catch_weight(conversion, fleets) + _no_bycatch_discards(conversion, fleets)
    points = _write_reference_points(conversion, assumptions)
    _note_bycatch_fleets(conversion, fleets)
    if dat.projection.is_on and dat.projection.years:
        write_projection(conversion, fleets, fbar, points["msy"], assumptions)
    if dat.mcmc.is_on:
        _write_mcmc(conversion)


def _common_catch_weight(conversion: Conversion, fleets: list[Symbol]) -> list[Statement]:
    """Assumptions, if any are needed: beyond the fitted years, ASAP weighs all catches with one matrix."""
    pointers = conversion.dat.pointers
    matrices = conversion.dat.biology.weight_matrices
    common = matrices[pointers.all_catch - 1].values[-1]
    keys = []
    for fleet, pointer, is_directed in zip(fleets, pointers.catch, conversion.is_directed, strict=True):
        if is_directed and (matrices[pointer - 1].values[-1] != common).any():
            keys.append(key(fleet.dot("weight"), conversion.weight_matrix(pointers.all_catch)))
    return keys


def _no_bycatch_discards(conversion: Conversion, fleets: list[Symbol]) -> list[Statement]:
    """Assumptions, if any are needed: beyond the fitted years, ASAP keeps only the landings of a bycatch fleet."""
    keys = []
    for position, fleet in enumerate(fleets):
        if not conversion.is_directed[position] and conversion.dat.fishery.kills_last_discards(position):
            keys.append(key(fleet.dot("discard_mortality"), 0))
            note = msg(
                "As in ASAP, the discards of `{name}` kill no fish in reference points and projections. To "
                "count them, remove its `discard_mortality` from each `assume`.",
                name=fleet.name,
            )
            conversion.draft.to_check.append(note)
    return keys


def _write_reference_points(conversion: Conversion, assumptions: list[Statement]) -> dict[str, Symbol]:
    """Adds ASAP's reference points, and gives the name that each has in the new file."""
    draft = conversion.draft
    points = {}
    keys = [key("average_over", LAST_YEAR)]
    for wanted, formula in _REFERENCE_POINTS.items():
        points[wanted] = Symbol(draft.names.new(wanted))
        keys.append(key(points[wanted], formula))
    about = msg(
        "Name a `target` and a `limit` for the stock's status, and add a `control_rule` for catch advice."
    )
    if assumptions:
        keys.append(block("assume", assumptions))
    draft.add(block("reference_points", keys), about=about)
    return points


def _note_bycatch_fleets(conversion: Conversion, fleets: list[Symbol]) -> None:
    names = [
        fleet.name for fleet, directed in zip(fleets, conversion.is_directed, strict=True) if not directed
    ]
    if names:
        note = msg(
            "Fleets that are not directed: {names}. As in ASAP, they keep their F in reference points and "
            "projections, whose catch leaves theirs out.",
            names=names,
        )
        conversion.draft.to_check.append(note)
    if not conversion.dat.projection.fleet_is_directed.any():
        conversion.draft.to_check.append(msg("No fleet is marked as directed, so all are taken as directed."))


def _write_mcmc(conversion: Conversion) -> None:
    draws = min(max(int(conversion.dat.mcmc.draws), _FEWEST_DRAWS), _MOST_DRAWS)
    conversion.draft.add(short_block("mcmc", draws=draws))
    note = msg("The thinning and seed of ASAP's MCMC. Run ours with `--with mcmc`.")
    conversion.draft.left_out.append(note)
