"""Builds the whole file from the inputs."""

from __future__ import annotations

import numpy as np

from cbadsl.importers.builder import BLANK_LINE, between, block, call, key, list_of, number, text
from cbadsl.importers.draft import Destination, Draft
from cbadsl.importers.ss3.advice import write_advice
from cbadsl.importers.ss3.biology import write_biology
from cbadsl.importers.ss3.compositions import Ageing, write_ages, write_lengths, write_sizes_at_age
from cbadsl.importers.ss3.conversion import BALLPARK, SEXES, Conversion
from cbadsl.importers.ss3.folder import Inputs
from cbadsl.importers.ss3.options import chosen
from cbadsl.importers.ss3.recruitment import write_recruitment
from cbadsl.importers.ss3.sampling import Sampler
from cbadsl.importers.ss3.selectivity import write_gear
from cbadsl.importers.ss3.series import write_discards, write_fishery, write_index, write_mean_weights
from cbadsl.language.messages import msg


def convert_inputs(inputs: Inputs, title: str, destination: Destination) -> Conversion:
    data = inputs.data
    origin = msg(
        "The model and the data of the Stock Synthesis folder `{name}`. The objective is its total likelihood. "
        "Functions whose names start with `ss3_` hold its conventions.",
        name=title,
    )
    draft = Draft(title, data.years, data.ages, origin, destination)
    conversion = Conversion(inputs, draft)
    _write_divisions(conversion)
    write_biology(conversion)
    start = write_recruitment(conversion)
    conversion.write_parameters(inputs.control.log_thetas, msg("The estimates of the Dirichlet-multinomial."))
    ageing = Ageing(conversion)
    for fleet in data.fleets:
        sampler = Sampler(conversion, fleet, write_gear(conversion, fleet))
        if fleet.is_fishery:
            write_fishery(sampler, start)
        write_index(sampler, start)
        write_discards(sampler)
        write_mean_weights(sampler)
        write_lengths(sampler)
        write_ages(sampler, ageing)
        write_sizes_at_age(sampler, ageing)
    _write_ballpark(conversion)
    draft.add(block("likelihood", [*conversion.likelihood, BLANK_LINE, *conversion.penalties]))
    write_advice(conversion, start)
    _write_notes(conversion)
    return conversion


def _write_divisions(conversion: Conversion) -> None:
    keys = conversion.draft.divisions
    if conversion.data.sexes == 2:
        keys.append(key("sexes", list_of(map(text, SEXES))))
    if conversion.control.uses_weights_file:
        return
    edges = conversion.data.length_edges
    widths = np.diff(edges)
    if np.allclose(widths, widths[0]):
        ends = between(number(edges[0], "cm"), number(edges[-1], "cm"))
        keys.append(key("lengths", call("bins", ends, width=number(round(widths[0], 9), "cm"))))
    else:
        keys.append(key("lengths", list_of(edges).in_unit("cm")))


def _write_ballpark(conversion: Conversion) -> None:
    data, starter = conversion.data, conversion.inputs.starter
    target, year = conversion.control.ballpark[0], conversion.control.ballpark[1]
    if float(year) < data.years[0]:
        return
    chosen("F_std_units, with an F ballpark", starter.f_units)
    first = last = data.ages[-1] // 2
    if starter.f_ages is not None:
        first, last = starter.f_ages.whole(0, data.ages[-1] - 2).values
    f = call("ss3_mean_f", between(first, last)).only(int(year.whole(data.years[0], data.years[-1])))
    distribution = call("lognormal", float(target.positive()), sd=1, weight=conversion.weight(BALLPARK))
    conversion.penalise("f_ballpark", f + 1e-6, distribution)


def _write_notes(conversion: Conversion) -> None:
    data, draft = conversion.data, conversion.draft
    tables = (data.indices, data.discards, data.mean_weights, data.lengths, data.aged, data.sizes_at_age)
    not_fitted = sum(int(row[2]) <= 0 or int(row[0]) not in data.years for rows in tables for row in rows)
    if not_fitted:
        note = msg(
            "Rows that are not fitted, for their negative fleet or their year: {count}.", count=not_fitted
        )
        draft.left_out.append(note)
    draft.left_out.append(
        msg("The settings of reports, jitter and MCMC, the lambdas of early phases, and the crash penalty.")
    )
    draft.to_check.append(
        msg("Compare the objective with your own run: `cbadsl eval FILE.stock --at FOLDER/ss3.par`.")
    )
