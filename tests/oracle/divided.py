"""A stock of sexes, areas, growth patterns, lengths and seasons, as plain numpy. It shares no code with cbadsl.

Numbers are arrays by area, growth pattern, sex and age. A stock with one label of a kind lacks that dimension.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

YEARS = range(2001, 2009)
AGES = np.arange(7)
EDGES = np.arange(5.0, 90, 5)
LENGTHS = (EDGES[:-1] + EDGES[1:]) / 2
WEIGHTS = 1e-8 * LENGTHS**3
# Each fleet's selectivity changes in this year, which lies within those that the future averages.
NEW_NETS = 2007
AVERAGED = slice(-4, None)
RECRUITS = 1e6
STEEPNESS = 0.7
T0 = -0.8
CV = 0.12


def logistic(l50, spread):
    return 1 / (1 + np.exp(-np.log(19) * (LENGTHS - l50) / spread))


MATURE = logistic(35, 10)
RETAINED = logistic(25, 8)
DISCARD_MORTALITY = 0.6
SURVEYED = logistic(20, 10)


@dataclass
class Fleet:
    area: int
    # By year and season, and by season.
    f: np.ndarray
    initial_f: np.ndarray
    # By sex, before and after the new nets.
    l50: np.ndarray
    discards: bool
    # The file gives its landings, and not its F.
    is_solved: bool

    def selectivity(self, year):
        """By sex and length."""
        return logistic(self.l50[int(year >= NEW_NETS)][:, None], 12)


@dataclass
class Year:
    """What one year gives. Each fleet's values are by season."""

    survivors: np.ndarray
    ssb: float
    landings: np.ndarray
    discards: np.ndarray
    landed_at_length: np.ndarray
    surveyed: np.ndarray


@dataclass
class DividedStock:
    months: np.ndarray
    # By sex, and by growth pattern and sex.
    m: np.ndarray
    l_inf: np.ndarray
    k: float
    # By season, area, growth pattern and sex. They add up to 1.
    recruit_shares: np.ndarray
    # By season, area and age; and by area and destination.
    leaving: np.ndarray
    to: np.ndarray
    spawning_time: float
    survey_time: float
    lag: int
    deviations: np.ndarray
    fleets: list[Fleet]

    def key(self, time):
        """By growth pattern, sex, age and length."""
        mean = (self.l_inf[..., None] * (1 - np.exp(-self.k * (AGES + time - T0))))[..., None]
        edges = np.array([-np.inf, *EDGES[1:-1], np.inf])
        return np.diff(ndtr((edges - mean) / (CV * mean)))

    def no_fish(self):
        return np.zeros((*self.recruit_shares.shape[1:], len(AGES)))

    def year(self, older, recruits, fs, selectivities):
        """One year, from the fish that are older than the recruits. `fs` is by fleet and season."""
        fish = older.copy()
        result = Year(None, 0.0, np.zeros_like(fs), np.zeros_like(fs), [], None)
        start = 0.0
        for season, duration in enumerate(self.months / 12):
            fish[..., 0] += recruits * self.recruit_shares[season]
            key = self.key(start + duration / 2)
            landing, discarding = np.zeros((2, len(self.fleets), *fish.shape, len(LENGTHS)))
            for index, fleet in enumerate(self.fleets):
                caught = fs[index, season] * key * selectivities[index][:, None, :]
                retained = RETAINED if fleet.discards else 1
                landing[index, fleet.area] = caught * retained
                discarding[index, fleet.area] = caught * (1 - retained) * DISCARD_MORTALITY
            z = self.m[:, None] + (landing + discarding).sum(axis=(0, -1))

            if start <= self.spawning_time < start + duration:
                alive = fish * np.exp(-z * (self.spawning_time - start))
                females = (alive * (self.key(self.spawning_time) @ (MATURE * WEIGHTS)))[:, :, 0]
                result.ssb = females[..., 1:].sum()
            if start <= self.survey_time < start + duration:
                alive = fish * np.exp(-z * (self.survey_time - start))
                result.surveyed = (alive[0, ..., None] * self.key(self.survey_time) * SURVEYED).sum(axis=0)

            fish_years = (fish * (1 - np.exp(-z * duration)) / z)[..., None]
            result.landings[:, season] = (fish_years * landing @ WEIGHTS).sum(axis=(1, 2, 3, 4))
            result.discards[:, season] = (fish_years * discarding @ WEIGHTS).sum(axis=(1, 2, 3, 4))
            result.landed_at_length.append((fish_years * landing).sum(axis=(1, 2, 4)))
            fish = self.moved(fish * np.exp(-z * duration), season)
            start += duration

        result.survivors = self.no_fish()
        result.survivors[..., 1:] = fish[..., :-1]
        result.survivors[..., -1] += fish[..., -1]
        return result

    def moved(self, fish, season):
        after = fish.copy()
        for area in range(len(fish)):
            others = [other for other in range(len(fish)) if other != area]
            for other in others:
                share = self.leaving[season, area] * self.to[area, other] / self.to[area, others].sum()
                after[area] -= fish[area] * share
                after[other] += fish[area] * share
        return after

    def per_recruit(self, fs, selectivities):
        """The year of one recruit at equilibrium, found by running the years until nothing changes."""
        older = self.no_fish()
        while True:
            year = self.year(older, 1.0, fs, selectivities)
            if np.allclose(year.survivors, older, rtol=1e-11, atol=0):
                return year
            older = year.survivors

    def selectivities(self, year):
        return [fleet.selectivity(year) for fleet in self.fleets]

    def __post_init__(self):
        no_fishing = np.zeros((len(self.fleets), len(self.months)))
        self.unfished_ssb_per_recruit = self.per_recruit(no_fishing, self.selectivities(YEARS[0])).ssb

    def curve(self, ssb):
        depletion = ssb / (RECRUITS * self.unfished_ssb_per_recruit)
        return 4 * STEEPNESS * RECRUITS * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion)

    def sustained(self, ssb_per_recruit):
        return brentq(lambda recruits: self.curve(recruits * ssb_per_recruit) - recruits, 1, 2 * RECRUITS)

    def following(self, before, deviation, fs, selectivities):
        """The year after `before`. With no lag, the spawners are counted before any recruit settles."""
        parents = before if self.lag else self.year(before.survivors, 0.0, fs, selectivities)
        recruits = self.curve(parents.ssb) * np.exp(deviation)
        return self.year(before.survivors, recruits, fs, selectivities)

    def history(self):
        initial_fs = np.array([fleet.initial_f for fleet in self.fleets])
        initial = self.per_recruit(initial_fs, self.selectivities(YEARS[0]))
        recruits = self.sustained(initial.ssb)
        fs = np.array([fleet.f for fleet in self.fleets])
        years = [self.year(initial.survivors * recruits, recruits, fs[:, 0], self.selectivities(YEARS[0]))]
        for index, year in enumerate(YEARS[1:], start=1):
            years.append(
                self.following(years[-1], self.deviations[index], fs[:, index], self.selectivities(year))
            )
        return years

    def future_fishing(self, f):
        """Each fleet's F by season, where the year's add up to `f`; and its selectivity, weighted by its F."""
        mean_fs = np.array([fleet.f[AVERAGED].mean(axis=0) for fleet in self.fleets])
        selectivities = []
        for fleet in self.fleets:
            curves = [fleet.selectivity(year) for year in YEARS[AVERAGED]]
            selectivities.append(np.average(curves, axis=0, weights=fleet.f[AVERAGED] @ self.months))
        return mean_fs * f / (mean_fs @ self.months / 12).sum(), selectivities

    def equilibrium(self, f):
        """The share of the unfished spawners per recruit that is left, the spawning biomass and the yield."""
        year = self.per_recruit(*self.future_fishing(f))
        recruits = self.sustained(year.ssb)
        return year.ssb / self.unfished_ssb_per_recruit, year.ssb * recruits, year.landings.sum() * recruits

    def projection(self, f, count):
        years = self.history()[-1:]
        for _ in range(count):
            years.append(self.following(years[-1], 0.0, *self.future_fishing(f)))
        return years[1:]


def made_up(seed, *, sexes=1, areas=1, patterns=1, seasons=1, solved=(False, False), lag=1):
    """A stock with so many of each kind, and a fleet for each of `solved`."""
    random = np.random.default_rng(seed)
    months = random.multinomial(12 - seasons, np.full(seasons, 1 / seasons)) + 1.0
    shares = random.uniform(0.5, 1, (seasons, areas, patterns, sexes))
    spawning_time = random.uniform(0, 0.99)
    if not lag:
        # Recruits settle after they were spawned.
        spawning_time = random.uniform(0, 0.99) * months[0] / 12 if seasons > 1 else 0.0
        shares[0] *= seasons == 1
    fleets = [
        Fleet(
            area=index % areas,
            f=random.uniform(0.05, 0.4, (len(YEARS), seasons)),
            initial_f=random.uniform(0, 0.1, seasons),
            l50=random.uniform(20, 40, (2, sexes)),
            discards=index == 0,
            is_solved=is_solved,
        )
        for index, is_solved in enumerate(solved)
    ]
    # A closed season, or a closed year.
    fleets[0].f[2, 0] = 0
    return DividedStock(
        months=months,
        m=random.uniform(0.4, 0.6, sexes),
        l_inf=random.uniform(55, 75, (patterns, sexes)),
        k=random.uniform(0.25, 0.4),
        recruit_shares=shares / shares.sum(),
        leaving=random.uniform(0, 0.4, (seasons, areas, len(AGES))),
        to=random.uniform(0.2, 1, (areas, areas)),
        spawning_time=spawning_time,
        survey_time=random.uniform(0, 0.99),
        lag=lag,
        deviations=random.normal(0, 0.4, len(YEARS)),
        fleets=fleets,
    )
