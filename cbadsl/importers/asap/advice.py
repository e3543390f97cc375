"""ASAP's reported F, reference points and MCMC."""

from __future__ import annotations

from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.projection import write_projection
from cbadsl.importers.builder import (
    LAST_YEAR,
    Formula,
    Symbol,
    between,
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
# What weights Fbar, by ASAP's code. Code 1 is the plain mean.
_FBAR_WEIGHTS = {2: Symbol("numbers"), 3: Symbol("numbers") * Symbol("growth").dot("stock")}
_FEWEST_DRAWS = 100
_MOST_DRAWS = 100_000


def write_advice(conversion: Conversion, fleets: list[Symbol]) -> None:
    """Adds all that follows the fit."""
    dat = conversion.dat
    fbar_ages = between(dat.fishery.fbar_ages[0], dat.fishery.fbar_ages[-1])
    conversion.draft.add(short_block("summary", f=call("mean_f", fbar_ages)))
    assumptions = _common_catch_weight(conversion, fleets)
    points = _write_reference_points(conversion, assumptions)
    _note_bycatch_fleets(conversion, fleets)
    has_projection = dat.projection.is_on and len(dat.projection.years) > 0
    if has_projection:
        write_projection(conversion, fleets, points["msy"], assumptions)
    if dat.fishery.fbar_weighting in _FBAR_WEIGHTS:
        _write_weighted_fbar(conversion, fbar_ages, has_projection)
    if dat.mcmc.is_on:
        _write_mcmc(conversion)


def _common_catch_weight(conversion: Conversion, fleets: list[Symbol]) -> list[Statement]:
    """An `assume` block, if one is needed: beyond the fitted years, ASAP weighs all catches with one matrix."""
    pointers = conversion.dat.pointers
    matrices = conversion.dat.biology.weight_matrices
    common = matrices[pointers.all_catch - 1].values[-1]
    keys = []
    for fleet, pointer in zip(fleets, pointers.catch, strict=True):
        if (matrices[pointer - 1].values[-1] != common).any():
            keys.append(key(fleet.dot("weight"), conversion.weight_matrix(pointers.all_catch)))
    return [block("assume", keys)] if keys else []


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
    draft.add(block("reference_points", keys + assumptions), about=about)
    return points


def _note_bycatch_fleets(conversion: Conversion, fleets: list[Symbol]) -> None:
    is_directed = conversion.dat.projection.fleet_is_directed
    names = [fleet.name for fleet, directed in zip(fleets, is_directed, strict=True) if not directed]
    if names:
        note = msg(
            "Fleets that are not directed: {names}. ASAP holds their F steady in reference points and "
            "projections, and leaves their catch out. Here all fleets are scaled together, so those results differ.",
            names=names,
        )
        conversion.draft.left_out.append(note)


def _write_weighted_fbar(conversion: Conversion, fbar_ages: Formula, has_projection: bool) -> None:
    """Adds a scenario that reports the weighted Fbar. Reference points and projections cannot use one."""
    weight = _FBAR_WEIGHTS[conversion.dat.fishery.fbar_weighting]
    keys = [
        key(Symbol("summary").dot("f"), call("mean_f", fbar_ages, weight=weight)),
        key("reference_points", Symbol("none")),
    ]
    if has_projection:
        keys.append(key("projection", Symbol("none")))
    conversion.draft.add(block("scenario", keys, label="weighted_f"))
    note = msg(
        "Reference points in a weighted mean F. They and the reported F are the plain mean here; "
        "`--scenario weighted_f` reports ASAP's weighted F."
    )
    conversion.draft.left_out.append(note)


def _write_mcmc(conversion: Conversion) -> None:
    draws = min(max(int(conversion.dat.mcmc.draws), _FEWEST_DRAWS), _MOST_DRAWS)
    conversion.draft.add(short_block("mcmc", draws=draws))
    note = msg("The thinning and seed of ASAP's MCMC. Run ours with `--with mcmc`.")
    conversion.draft.left_out.append(note)
