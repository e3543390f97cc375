"""The oracle's two populations: one year of each at a given F, and its equilibrium."""

from dataclasses import dataclass
from math import exp, log

from tests.oracle import future
from tests.oracle.future import Conditions, mean
from tests.oracle.stock import FIRST_YEAR, TERMINAL_YEAR, YEARS, Ages, State

MAX_F = 5
MAX_HARVEST_RATE = 0.95


@dataclass
class Outcome:
    """One year of a stock. `start` and `left` are numbers at age, or a biomass."""

    ssb: float
    biomass: float
    catch: float
    f: float
    start: list | float
    left: list | float
    f_at_age: list | None = None
    by_fleet: list | None = None  # the landings


def year_of(model, conditions):
    return AgeYear(model, conditions) if isinstance(model, Ages) else BiomassYear(model, conditions)


def history(model):
    """The outcome of each fitted year."""
    past = {}
    for year in YEARS:
        past[year] = year_of(model, Conditions(year)).as_fitted(past)
    return past


class AgeYear:
    """A year of a stock with ages."""

    def __init__(self, model, conditions):
        self.model = model
        self.conditions = conditions
        self.ages = range(len(model.initial_numbers))
        self.natural = conditions.value(model.natural)
        self.weight = conditions.value(model.weight)
        self.spawning_weight = conditions.value(model.spawning_weight or model.weight)
        self.maturity = conditions.value(model.maturity)
        (self.spawning_time,) = conditions.value(model.spawning_time)
        (self.female,) = conditions.value(model.female)
        self.unfished_recruits = conditions.productivity(model.unfished_recruits)
        self.gears = [future.gear(model, fleet, conditions) for fleet in model.fleets]
        self.fixed = [gear.f if gear.is_fixed else 0 for gear in self.gears]
        self.pattern = [0 if gear.is_fixed else gear.f for gear in self.gears]
        self.least_f = self.summary_f(self.fixed)
        if conditions.block == "projection" and not any(self.pattern) and conditions.is_fitted:
            self.pattern = future.last_fishing(model.fleets)

    # The catch equations.

    def survival(self, f, m):
        return exp(-m) * max(1 - f, 0) if self.model.equation == "harvest_rate" else exp(-m - f)

    def caught_per_f(self, f, m):
        """The share of the fish that fishing kills, divided by F."""
        equation = self.model.equation
        pulse = self.model.pulse
        if equation == "baranov":
            return (1 - exp(-f - m)) / (f + m)
        if equation == "harvest_rate":
            # A rate over 1 takes every fish, and no more.
            return exp(-m * pulse) / max(f, 1)
        taken = (1 - exp(-f)) / f if f > 1e-5 else 1 - f / 2 + f * f / 6
        return exp(-m * pulse) * taken if equation == "pope" else exp(-m) * taken / pulse

    def alive_at_spawning(self, f, m):
        time = self.spawning_time
        if self.model.equation in ("baranov", "mertz_myers"):
            return exp(-(f + m) * time)
        return exp(-m * time) * (self.survival(f, 0) if time > self.model.pulse else 1)

    # Fleets. `efforts` holds the f of each.

    def f_at_age(self, efforts):
        fleets = list(zip(efforts, self.gears, strict=True))
        return [sum(f * gear.killed[age] for f, gear in fleets) for age in self.ages]

    def summary_f(self, efforts):
        if self.model.mean_f_ages is None:
            return sum(efforts)
        f_at_age = self.f_at_age(efforts)
        return mean([f_at_age[age] for age in self.model.mean_f_ages])

    def scaled(self, pattern, f):
        """The efforts, in the proportions of `pattern`, whose summary F is `f`."""
        factor = f / self.summary_f(pattern) if f > 0 else 0
        return [factor * part for part in pattern]

    def efforts(self, f):
        free = self.scaled(self.pattern, f - self.least_f)
        return [fixed + own for fixed, own in zip(self.fixed, free, strict=True)]

    def allocated(self, numbers, f):
        """The efforts at which the fleets of an allocation land their shares."""
        efforts = self.efforts(f)
        shares = [gear.share or 0 for gear in self.gears]
        if not any(shares) or f <= self.least_f:
            return efforts
        others = [0 if share else effort for share, effort in zip(shares, efforts, strict=True)]
        for _ in range(1000):
            rates = self.yields_per_f(numbers, efforts)
            pattern = [share / rate if share else 0 for share, rate in zip(shares, rates, strict=True)]
            sharing = self.scaled(pattern, f - self.summary_f(others))
            better = [other + own for other, own in zip(others, sharing, strict=True)]
            if all(abs(new - old) <= 1e-12 * new for new, old in zip(better, efforts, strict=True)):
                return better
            efforts = better
        raise ArithmeticError("the oracle's allocation did not settle")

    @property
    def max_f(self):
        if self.model.equation != "harvest_rate":
            return MAX_F
        fixed = self.f_at_age(self.fixed)
        rise = self.f_at_age(self.scaled(self.pattern, 1))
        room = min((MAX_HARVEST_RATE - fixed[age]) / rise[age] for age in self.ages if rise[age] > 0)
        return min(MAX_HARVEST_RATE, self.least_f + room)

    def yields_per_f(self, numbers, efforts):
        f_at_age = self.f_at_age(efforts)
        yields = [0] * len(self.gears)
        for age in self.ages:
            exposed = numbers[age] * self.caught_per_f(f_at_age[age], self.natural[age])
            for place, gear in enumerate(self.gears):
                yields[place] += exposed * gear.landed[age] * gear.weight[age]
        return yields

    # The stock.

    def fished(self, numbers, efforts):
        f_at_age = self.f_at_age(efforts)
        ssb = 0
        biomass = 0
        left = []
        for age in self.ages:
            spawning = numbers[age] * self.alive_at_spawning(f_at_age[age], self.natural[age])
            ssb += spawning * self.spawning_weight[age] * self.maturity[age] * self.female
            biomass += numbers[age] * self.weight[age]
            left.append(numbers[age] * self.survival(f_at_age[age], self.natural[age]))
        by_fleet = [f * rate for f, rate in zip(efforts, self.yields_per_f(numbers, efforts), strict=True)]
        catch = sum(own for own, gear in zip(by_fleet, self.gears, strict=True) if gear.directed)
        return Outcome(ssb, biomass, catch, self.summary_f(efforts), numbers, left, f_at_age, by_fleet)

    def per_recruit(self, f):
        """One recruit's whole life at `f`. None is the unfished stock, which has no fixed fleets either."""
        efforts = [0] * len(self.gears) if f is None else self.efforts(f)
        if f is not None and f < self.least_f:
            efforts = self.scaled(self.fixed, f)
        survival = [self.survival(*rates) for rates in zip(self.f_at_age(efforts), self.natural, strict=True)]
        numbers = [1]
        for age in self.ages[:-1]:
            numbers.append(numbers[age] * survival[age])
        if self.model.plus_group:
            numbers[-1] /= 1 - survival[-1]
        return self.fished(numbers, efforts)

    def unfished_ssb_per_recruit(self):
        """That of the first year's biology, which defines the stock-recruit curve."""
        if not hasattr(self, "_first_year"):
            self._first_year = AgeYear(self.model, Conditions(FIRST_YEAR)).per_recruit(None)
        return self._first_year.ssb

    def climate(self):
        temperature = self.model.temperature
        if temperature is None:
            return 1
        years = [self.conditions.year] if self.conditions.is_fitted else self.conditions.averaged
        return exp(mean([temperature[year] for year in years]) / 10)

    def recruits(self, spawners):
        h = self.model.steepness
        depletion = spawners / (self.unfished_recruits * self.unfished_ssb_per_recruit())
        share = 1
        if self.model.curve == "beverton_holt":
            share = 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
        if self.model.curve == "ricker":
            share = depletion * (5 * h) ** (1.25 * (1 - depletion))
        return self.unfished_recruits * share * self.climate()

    def equilibrium(self, f):
        one = self.per_recruit(f)
        h = self.model.steepness
        # At equilibrium, depletion = spr x (recruits / unfished recruits), which each curve solves.
        spr = one.ssb / self.unfished_ssb_per_recruit()
        share = self.climate()
        if self.model.curve == "beverton_holt":
            share = (4 * h * spr * self.climate() - (1 - h)) / (5 * h - 1) / spr
        if self.model.curve == "ricker":
            share = (1 + log(spr * self.climate()) / (1.25 * log(5 * h))) / spr
        recruits = self.unfished_recruits * max(share, 0)
        return {
            "ssb": recruits * one.ssb,
            "biomass": recruits * one.biomass,
            "yield": recruits * one.catch,
            "recruits": recruits,
        }

    def numbers(self, past, efforts, luck):
        """The fish on 1 January. `luck` multiplies the recruits."""
        year = self.conditions.year
        left = past[year - 1].left
        numbers = [0, *left[:-1]]
        if self.model.plus_group:
            numbers[-1] += left[-1]
        for place, deviation in enumerate((self.model.survival_deviations or {}).get(year, ()), 1):
            numbers[place] *= exp(deviation)
        lag = self.model.lag
        parents = past[max(year - lag, FIRST_YEAR)] if lag else self.fished(numbers, efforts)
        numbers[0] = self.recruits(parents.ssb) * luck
        return numbers

    def as_fitted(self, past):
        year = self.conditions.year
        if year == FIRST_YEAR:
            return self.fished(self.model.initial_numbers, self.pattern)
        luck = exp(self.model.deviations[year])
        return self.fished(self.numbers(past, self.pattern, luck), self.pattern)

    def projected(self, past, f, state: State):
        if self.conditions.is_fitted:
            numbers = [state.start * count for count in past[TERMINAL_YEAR].start]
        else:
            numbers = self.numbers(past, self.efforts(f), state.recruits)
        return self.fished(numbers, self.allocated(numbers, f))


class BiomassYear:
    """A year of a production model, whose F is a harvest rate."""

    least_f = 0
    max_f = MAX_F

    def __init__(self, model, conditions):
        self.model = model
        self.conditions = conditions
        self.r = conditions.productivity(model.rate)
        self.k = conditions.productivity(model.capacity)
        self.p = 1 if model.curve == "schaefer" else model.shape

    def surplus(self, biomass):
        if biomass == 0:
            return 0
        if self.model.curve == "fox":
            return self.r * biomass * log(self.k / biomass)
        return self.r * biomass * (1 - (biomass / self.k) ** self.p) / self.p

    def fished(self, biomass, f):
        there = max(biomass + self.surplus(biomass), 0)
        catch = min(f * biomass, there)
        return Outcome(biomass, biomass, catch, f, biomass, there - catch)

    def equilibrium(self, f):
        f = f or 0
        if self.model.curve == "fox":
            biomass = self.k * exp(-f / self.r)
        else:
            biomass = self.k * max(1 - self.p * f / self.r, 0) ** (1 / self.p)
        return {"ssb": biomass, "biomass": biomass, "yield": f * biomass}

    def as_fitted(self, past):
        year = self.conditions.year
        biomass = self.model.depletion * self.k if year == FIRST_YEAR else past[year - 1].left
        return self.fished(biomass, self.model.landings[year] / biomass)

    def projected(self, past, f, state: State):
        if self.conditions.is_fitted:
            return self.fished(state.start * past[TERMINAL_YEAR].start, f)
        return self.fished(past[self.conditions.year - 1].left, f)
