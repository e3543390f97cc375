"""What the parts of an import share: the inputs, the new file, and the formula of each parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.importers import builder
from cbadsl.importers.builder import Formula, Symbol, Value, between, by, call, component, number, runs, text
from cbadsl.importers.draft import Draft
from cbadsl.importers.fields import Numbers
from cbadsl.importers.ss3.folder import Inputs, Stored
from cbadsl.importers.ss3.parameter_lines import Parameter
from cbadsl.language.messages import Message
from cbadsl.language.syntax import Statement

SEXES = ("female", "male")
CM = number(1, "cm")
# The codes of the lambdas. Those of the variance adjustments are the same up to the ages.
INDEX, DISCARD, MEAN_WEIGHT, LENGTHS, AGES, SIZE_AT_AGE, CATCH, INITIAL_CATCH = 1, 2, 3, 4, 5, 7, 8, 9
RECRUITMENT, PRIORS, DEVIATIONS, BALLPARK = 10, 11, 12, 17


@dataclass(frozen=True)
class Place:
    """Where the elements of an estimate lie in `ss3.par`."""

    label: str
    positions: Sequence[int] = (0,)

    def values(self, stored: Stored) -> list[float]:
        values = stored.values(self.label, max(self.positions) + 1).values
        return [float(values[position]) for position in self.positions]


def by_sex(female: Formula, male: Formula) -> Formula:
    """One formula for both sexes."""
    if female == male:
        return female
    return by(
        "sex", [(text(sex), value) for sex, value in zip(SEXES, (female, male), strict=True)], one_line=True
    )


def in_cm(length: Formula) -> Formula:
    """A length, from its number of centimetres."""
    plain = builder.number_in(length)
    return length * CM if plain is None else number(plain, "cm")


def by_years(years: range, pieces: Sequence[tuple[range, Formula]], otherwise: Formula) -> Formula:
    """The value of each piece in its own years, and `otherwise` in the rest."""
    values = [next((value for own, value in pieces if year in own), otherwise) for year in years]
    blocks = list(runs(years, values))
    return by(Role.YEAR, [(builder.labels_of(own), value) for own, value in blocks])


class Conversion:
    """An import under way."""

    def __init__(self, inputs: Inputs, draft: Draft) -> None:
        self.inputs = inputs
        self.data = inputs.data
        self.control = inputs.control
        self.draft = draft
        self.fleet_names = {
            fleet.number: draft.names.from_title(fleet.title, "fleet", fleet.number)
            for fleet in self.data.fleets
        }
        self.likelihood: list[Statement] = []
        self.penalties: list[Statement] = []
        # The place of each estimate, by its name.
        self.places: dict[str, Place] = {}
        # The fixed parameters that the formulas hold.
        self.fixed: set[Parameter] = set()
        self._estimates: dict[Parameter, Symbol] = {}
        self._varying: dict[Parameter, Symbol] = {}

    def weight(self, kind: int, fleet: int | None = None) -> float | None:
        """The lambda of a part of the objective in the last phase, or None if it is 1."""
        rows = [row for row in self.control.lambdas if int(row[0]) == kind and fleet in (None, int(row[1]))]
        weight = float(rows[-1][3].within(0)) if rows else 1
        return None if weight == 1 else weight

    def observe(self, name: str, observed: Formula, distribution: Formula) -> None:
        self.likelihood.append(component(name, observed, distribution))

    def penalise(self, name: str, value: Formula, distribution: Formula) -> None:
        self.penalties.append(component(name, value, distribution))

    def write_parameters(self, parameters: Sequence[Parameter], about: Message) -> None:
        """Adds a `let` for each estimate, and then one for each parameter that varies in time."""
        lets = []
        for parameter in parameters:
            prior = self._prior(parameter.line)
            if parameter.is_estimated:
                lets.append(self._estimate(parameter, prior))
            elif prior is not None and self.inputs.starter.counts_fixed_priors:
                self.penalise(f"prior_{self._name(parameter)}", self.base(parameter), prior)
        if lets:
            self.draft.add(*lets, about=about)
        for parameter in parameters:
            if parameter.blocks or parameter.deviations:
                value = self._with_deviations(parameter, self._with_blocks(parameter))
                self._varying[parameter] = self.draft.let(f"{self._name(parameter)}_by_year", value)

    def value(self, parameter: Parameter) -> Formula:
        """A parameter with its blocks and deviations."""
        return self._varying[parameter] if parameter in self._varying else self.base(parameter)

    def base(self, parameter: Parameter) -> Formula:
        if parameter.is_estimated:
            return self._estimates[parameter]
        self.fixed.add(parameter)
        return number(parameter.value)

    def deviations(
        self, wanted: str, place: Place, dimension: str, labels: range, **settings: Value | None
    ) -> Symbol:
        """Adds an estimate for each year or age. `settings` are further arguments of `estimate`."""
        over = between(labels[0], labels[-1])
        if self.inputs.starts is None:
            start = by(dimension, [(over, 0)], one_line=True)
        else:
            values = place.values(self.inputs.starts)
            start = by(dimension, zip(labels, values, strict=True))
        symbol = self.draft.let(wanted, call("estimate", start, **settings))
        self.places[symbol.name] = place
        return symbol

    def _name(self, parameter: Parameter) -> str:
        return (
            f"{self.fleet_names[parameter.fleet]}_{parameter.name}"
            if parameter.fleet
            else parameter.name.lower()
        )

    def _estimate(self, parameter: Parameter, prior: Formula | None) -> Statement:
        low, high = parameter.line.values[:2]
        symbol = self._estimates[parameter] = Symbol(self.draft.names.new(self._name(parameter)))
        self.places[symbol.name] = Place(parameter.label)
        if self.inputs.starter.has_soft_bounds and parameter.label.startswith("selparm"):
            self.penalise(f"soft_bounds_{symbol.name}", symbol, call("ss3_symmetric_beta", low, high))
        phase = parameter.phase if parameter.phase > 1 else None
        start = float(np.clip(parameter.value, low, high))
        return builder.let(
            symbol.name, call("estimate", start, within=between(low, high), phase=phase, prior=prior)
        )

    def _prior(self, line: Numbers) -> Formula | None:
        low, high, _, mean, sd, kind = line.values[:6]
        weight = self.weight(PRIORS)
        if kind <= 0:
            return None
        if kind == 1:
            return call("ss3_symmetric_beta", low, high, shape=sd, weight=weight)
        line[4].positive()
        if kind == 2:
            return call("ss3_beta", low, high, mean=mean, sd=sd, weight=weight)
        if kind == 6:
            return call("normal", mean, sd=sd, weight=weight)
        log_median = number(mean) if kind == 3 else mean - number(sd) ** 2 / 2
        return call("lognormal", call("exp", log_median), sd=sd, weight=weight)

    def _with_blocks(self, parameter: Parameter) -> Formula:
        base = self.base(parameter)
        pieces = []
        for years, block in parameter.blocks:
            own = self.base(block)
            pieces.append((years, (base * call("exp", own), base + own, own)[parameter.block_form]))
        return by_years(self.data.years, pieces, base)

    def _with_deviations(self, parameter: Parameter, value: Formula) -> Formula:
        own = parameter.deviations
        if own is None or own.phase <= 0:
            return value
        steps = self.deviations(
            f"{self._name(parameter)}_deviations",
            Place(own.label, range(len(own.years))),
            Role.YEAR,
            own.years,
            within=between(-10, 10),
            phase=own.phase,
            prior=call("normal", 0, sd=1, weight=self.weight(DEVIATIONS)),
        )
        change = self.base(own.sd) * by_years(self.data.years, [(own.years, steps)], number(0))
        return value * call("exp", change) if own.multiplies else value + change
