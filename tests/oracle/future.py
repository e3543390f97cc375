"""The oracle's future conditions, as docs/future.md gives them."""

from dataclasses import dataclass, replace

from tests.oracle.stock import TERMINAL_YEAR, YEARS


def mean(values):
    return sum(values) / len(values)


def every_year(year, age):
    return 1


def average(source, years, counts, otherwise=None):
    """The mean of an input at each age, in which each year weighs `counts(year, age)`.

    `otherwise` holds the values for ages at which no year counts.
    """
    means = []
    for age in range(len(source.fitted[TERMINAL_YEAR])):
        total = sum(counts(year, age) for year in years)
        counted = [year for year in YEARS if counts(year, age) > 0]
        if total > 0:
            means.append(sum(counts(year, age) * source.fitted[year][age] for year in years) / total)
        elif counted:
            means.append(source.fitted[counted[-1]][age])
        elif otherwise:
            means.append(otherwise[age])
        else:
            means.append(mean([source.fitted[year][age] for year in years]))
    return means


def has_changed(source, year):
    return source.change_year is not None and year >= source.change_year


@dataclass
class Conditions:
    """What holds in one year, fitted or future, for the reference points or for the projection."""

    year: int
    block: str = "fit"
    averaged: range = YEARS

    @property
    def is_fitted(self):
        return self.year <= TERMINAL_YEAR

    def is_assumed(self, source):
        assumption = source.assumption
        return assumption is not None and self.block in assumption.blocks and self.year >= assumption.since

    def value(self, source, usual=None):
        """An input's value. With no dated change or assumption it is `usual`, or else the plain mean."""
        if self.is_fitted:
            return source.fitted[self.year]
        own = usual or average(source, self.averaged, every_year)
        if has_changed(source, self.year):
            own = source.changed or [source.change_factor * cell for cell in own]
        if not self.is_assumed(source):
            return own
        if source.assumption.times is None:
            return source.assumption.value
        return [source.assumption.times * cell for cell in own]

    def productivity(self, source):
        """The last time block goes on."""
        return self.value(source, source.fitted[TERMINAL_YEAR])[0]


@dataclass
class Gear:
    """A fleet in one year. `killed` and `landed` are its F at age for an f of 1."""

    f: float
    killed: list
    landed: list
    weight: list
    is_fixed: bool
    share: float | None
    directed: bool


def fitted_f(fleet, year):
    return fleet.f.fitted[year][0] if any(fleet.selectivity.fitted[year]) else 0


def selectivity_counts(fleet, year, age):
    return fitted_f(fleet, year)


def retained_counts(fleet, year, age):
    return fitted_f(fleet, year) * fleet.selectivity.fitted[year][age]


def fitted_retained(fleet, year, age):
    return fleet.retained.fitted[year][age] if fleet.retained else 1


def discard_counts(fleet, year, age):
    return retained_counts(fleet, year, age) * (1 - fitted_retained(fleet, year, age))


def weight_counts(fleet, year, age):
    caught = fitted_f(fleet, year) * fleet.selectivity.fitted[year][age]
    return 1 if caught * fitted_retained(fleet, year, age) > 0 else 0


def last_fishing(fleets):
    """Each fleet's f in the last year in which any of them fished, or else the same for all."""
    by_year = [[fitted_f(fleet, year) for fleet in fleets] for year in reversed(YEARS)]
    return next(filter(any, by_year), [1] * len(fleets))


def usual_f(model, fleet, years):
    """A fleet's mean f, or its part of the future F where no scaled fleet fished in the averaged years."""
    scaled = [other for other in model.fleets if other.fixed_f is None]
    if fleet.fixed_f is not None or any(fitted_f(other, year) for other in scaled for year in years):
        return mean([fitted_f(fleet, year) for year in years])
    return last_fishing(scaled)[scaled.index(fleet)]


def fixed_f(fleet, year):
    is_halved = fleet.fixed_f_halved is not None and year >= fleet.fixed_f_halved
    return fleet.fixed_f / 2 if is_halved else fleet.fixed_f


def gear(model, fleet, conditions):
    def weighted(source, counts):
        years = conditions.averaged
        while_fishing = average(source, years, lambda year, age: 1 if fitted_f(fleet, year) else 0)
        usual = average(source, years, lambda year, age: counts(fleet, year, age), while_fishing)
        return conditions.value(source, usual)

    if fleet.fixed_f in (None, "own"):
        (f,) = conditions.value(fleet.f, [usual_f(model, fleet, conditions.averaged)])
    else:
        (f,) = conditions.value(replace(fleet.f, change_year=None), [fixed_f(fleet, conditions.year)])

    selectivity = weighted(fleet.selectivity, selectivity_counts)
    if not any(selectivity):
        f = 0
    landed = selectivity
    killed = selectivity
    if fleet.retained:
        retained = weighted(fleet.retained, retained_counts)
        dying = weighted(fleet.discard_mortality, discard_counts)
        landed = [s * r for s, r in zip(selectivity, retained, strict=True)]
        killed = [s * (r + (1 - r) * d) for s, r, d in zip(selectivity, retained, dying, strict=True)]

    weight = weighted(fleet.weight or model.catch_weight or model.weight, weight_counts)

    if conditions.is_fitted:
        return Gear(f, killed, landed, weight, is_fixed=False, share=None, directed=fleet.directed)
    share = fleet.share if conditions.block == "projection" else None
    return Gear(f, killed, landed, weight, fleet.fixed_f is not None, share, fleet.directed)
