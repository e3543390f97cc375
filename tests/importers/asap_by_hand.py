"""ASAP3's objective, worked out in plain numpy from the equations of its source and from nothing of cbadsl's.

Fish are in thousands and weights in kg. `p` holds the parameters' values.
"""

from math import lgamma, log, pi

import numpy as np

AGES = np.arange(1, 5)


def variance(cv):
    return np.log1p(np.where(np.asarray(cv) > 0, cv, 100.0) ** 2)


def lognormal(a, b, cv):
    return np.sum(np.log(variance(cv)) / 2 + np.log(a / b) ** 2 / (2 * variance(cv)))


def form_rows(form, table):
    return {1: table[:4], 2: table[4:6], 3: table[6:]}[form]


def curve(form, x):
    if form == 1:
        return np.array(x)
    shape = 1 / (1 + np.exp((x[0] - AGES) / x[1]))
    if form == 3:
        shape = shape * (1 - 1 / (1 + np.exp((x[2] - AGES) / x[3])))
    return shape / shape.max()


class ByHand:
    def __init__(self, items, p):
        self.d, self.p, self.on = items, p, items["constants"]
        d = items
        blocks = [curve(form, x) for form, x in zip(d["block_form"], p["blocks"], strict=True)]
        self.selectivity = np.array([[blocks[block - 1] for block in own] for own in d["block_of"]])
        caught, released = p["f"][:, :, None] * self.selectivity, np.array(d["released"])
        self.landing = caught * (1 - released)
        self.discarding = caught * released * np.array(d["release_mortality"])[:, None, None]
        self.z = d["m"] + (self.landing + self.discarding).sum(axis=0)
        self.eggs = d["maturity"] * (1 if d["fecundity"] else self.weight(d["pointers"][6]))
        spr = self.per_recruit(d["m"][-1])[1]
        r0, h = p["scale"] / (1 if d["scale_flag"] else spr), p["steepness"]
        self.curve = lambda ssb: 4 * h * r0 * ssb / (r0 * spr * (1 - h) + (5 * h - 1) * ssb)
        self.follow_cohorts()

    def weight(self, pointer):
        return self.d["weights"][pointer - 1]

    def per_recruit(self, z):
        alive = np.exp(-np.r_[0, np.cumsum(z)[:-1]]) / np.r_[1, 1, 1, 1 - np.exp(-z[-1])]
        return alive, np.sum(alive * self.eggs[-1] * np.exp(-self.d["spawning_time"] * z))

    def follow_cohorts(self):
        spawning = self.eggs * np.exp(-self.d["spawning_time"] * self.z)
        self.n, self.expected = np.zeros((8, 4)), np.zeros(8)
        self.n[0, 1:] = self.p["first_numbers"]
        for year in range(8):
            parents = max(year - 1, 0)
            self.expected[year] = self.curve(self.n[parents] @ spawning[parents])
            self.n[year, 0] = self.expected[year] * np.exp(self.p["deviations"][year])
            if year:
                self.n[year, 1:] = aged(self.n[year - 1], self.z[year - 1])
        self.ssb = (self.n * spawning).sum(axis=1)

    def constant(self, *values):
        return self.on * sum(log(2 * pi) / 2 + log(value) for value in values)

    def prior(self, start, phase, weight, cv, value):
        return weight * (lognormal(start, value, cv) + self.constant(start)) if phase > 0 and weight else 0

    def steps(self, series, phase, weight, cv):
        if phase < 1 or not weight:
            return 0
        squares = np.sum(np.diff(np.log(series)) ** 2)
        return weight * (self.constant(1) + log(variance(cv)) / 2 + squares / (2 * variance(cv)))

    def ages(self, counts, expected, size, counted=True):
        shares = counts / counts.sum() if counts.sum() > 0 else 0 * counts
        fitted = np.maximum(expected / max(expected.sum(), 1e-300), 1e-15)
        orderings = sum(lgamma(int(size * share + 0.5) + 1) for share in shares) - lgamma(int(size) + 1)
        return -size * np.sum(counted * shares * np.log(fitted)) + self.on * orderings

    def fleet(self, k):
        d, total = self.d, 0
        seen = slice(d["fleet_first_age"][k] - 1, d["fleet_last_age"][k])
        for i, (kind, f) in enumerate((("catch", self.landing), ("discards", self.discarding))):
            fish = (self.n * f[k] / self.z * (1 - np.exp(-self.z)))[:, seen]
            tonnes = (fish * self.weight(d["pointers"][2 * k + i])[:, seen]).sum(axis=1)
            observed = d[kind][k][:, -1]
            fit = lognormal(observed + 1e-5, tonnes + 1e-5, d[f"{kind}_cv"][:, k])
            total += d[f"{kind}_lambda"][k] * (fit + self.constant(*observed[observed > 0][-i:]))
            for y in range(8):
                counted = d["released"][k][y, seen] > 0 if i else True
                total += self.ages(
                    d[kind][k][y, seen] * (observed[y] > 0), fish[y], d[f"{kind}_size"][y, k], counted
                )
        f = self.p["f"][k]
        total += self.prior(
            d["first_f"][k], d["first_f_phase"], d["first_f_lambda"][k], d["first_f_cv"][k], f[0]
        )
        total += self.steps(f, d["f_steps_phase"], d["f_steps_lambda"][k], d["f_steps_cv"][k])
        return total + 1000 * np.sum(np.maximum(f * self.selectivity[k].max(axis=1) - d["max_f"], 0) ** 2)

    def index(self, i):
        d, table, month, link = self.d, self.d["index"][i], self.d["index_month"][i], self.d["index_fleet"][i]
        own = self.p["indices"][i]
        selected = self.selectivity[link - 1] if link > 0 else curve(d["index_form"][i], own)
        alive = (1 - np.exp(-self.z)) / self.z if month == -1 else np.exp(-(month - 1) / 12 * self.z)
        seen, years = slice(d["index_first_age"][i] - 1, d["index_last_age"][i]), table[:, 1] > 0
        fish = self.n * alive * selected
        by_unit = {1: (fish * self.weight(d["index_weight"][i]))[:, seen], 2: fish[:, seen]}
        q = (self.p["q"][i] * np.ones(8))[years]
        fit = lognormal(table[years, 1], q * by_unit[d["index_units"][i]][years].sum(axis=1), table[years, 2])
        total = d["index_lambda"][i] * (fit + self.constant(*table[years, 1]))
        for y in np.flatnonzero(years) if d["index_has_ages"][i] else ():
            total += self.ages(table[y, 3:7][seen], by_unit[d["index_age_units"][i]][y], table[y, 7])
        total += self.prior(d["q"][i], d["q_phase"], d["q_lambda"][i], d["q_cv"][i], q[0])
        total += self.steps(q, d["q_steps_phase"], d["q_steps_lambda"][i], d["q_steps_cv"][i])
        return total + self.priors(d["index_form"][i], d["index_selectivity"][i], own)

    def priors(self, form, table, values):
        return sum(self.prior(*row, value) for row, value in zip(form_rows(form, table), values, strict=True))

    def population(self):
        d, total = self.d, 0
        if d["recruits_phase"] > 0:
            fit = lognormal(self.n[:, 0], self.expected, d["recruits_cv"])
            total += d["recruits_lambda"] * (fit + self.constant(*self.expected))
        if d["first_numbers_phase"] > 0:
            declining = self.expected[0] * self.per_recruit(self.z[0])[0]
            usual = declining if d["first_numbers_flag"] == 1 else np.array(d["first_numbers"])
            spread = variance(d["first_numbers_cv"])
            fit = log(spread) / 2 + np.sum(np.log(self.n[0] / usual) ** 2) / (2 * spread)
            total += d["first_numbers_lambda"] * (self.constant(1) + np.log(usual).sum() + fit)
        for name in ("steepness", "scale"):
            total += self.prior(
                d[name], d[f"{name}_phase"], d[f"{name}_lambda"], d[f"{name}_cv"], self.p[name]
            )
        return total

    def objective(self):
        d = self.d
        blocks = sum(map(self.priors, d["block_form"], d["block_selectivity"], self.p["blocks"]))
        indices = sum(self.index(i) for i, used in enumerate(d["index_used"]) if used)
        return self.fleet(0) + self.fleet(1) + indices + blocks + self.population()


def aged(numbers, z):
    survivors = numbers * np.exp(-z)
    return np.r_[survivors[:-2], survivors[-2:].sum()]
