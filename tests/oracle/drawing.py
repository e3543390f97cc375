"""Made-up stocks that combine features.

A stock is a seed and a set of features. Each part has random numbers of its own, so that a stock stays much the
same when a feature is taken away to find the smallest case.
"""

from random import Random

from tests.oracle.populations import history
from tests.oracle.stock import (
    FIRST_YEAR,
    TERMINAL_YEAR,
    YEARS,
    Ages,
    Assumption,
    Fleet,
    Input,
    Production,
    Projection,
    Requirement,
    Rule,
    State,
    Stock,
)

# The percentage of the stocks that has each feature.
FEATURES = {
    "production": 15,
    "several_fleets": 70,
    "closures": 50,
    "zero_selectivity": 25,
    "discards": 40,
    "bycatch": 20,
    "takes": 20,
    "own_weights": 40,
    "time_blocks": 60,
    "yearly_tables": 40,
    "productivity_blocks": 30,
    "temperature": 15,
    "dated_changes": 35,
    "assumptions": 35,
    "average_over": 60,
    "catch_equation": 55,
    "mean_f": 40,
    "spawning_time": 50,
    "spawners_written_out": 20,
    "stock_recruit": 70,
    "recruitment_lag": 40,
    "allocation": 25,
    "fixed_f": 35,
    "not_directed": 50,
    "other_points": 30,
    "states": 50,
    "terminal_fishing": 30,
    "interim": 35,
    "options": 20,
    "ramp": 40,
    "catch_rule": 25,
    "rule_lag": 25,
    "limit_on_change": 40,
    "require": 35,
    "cap": 15,
    "buffer": 25,
    "p_star": 20,
    "several_years": 25,
    "risk_as_quota": 40,
    "survival_error": 25,
}


def features_of(seed):
    random = Random(seed)
    return frozenset(name for name, percent in FEATURES.items() if random.randrange(100) < percent)


def constant(values):
    return Input(dict.fromkeys(YEARS, values))


def lands_fish(fleet):
    return not fleet.retained or any(fleet.retained.fitted[FIRST_YEAR])


class Dice(Random):
    def number(self, low, high):
        return round(self.uniform(low, high), 4)

    def numbers(self, count, low, high):
        return [self.number(low, high) for _ in range(count)]

    def chance(self, share):
        return self.random() < share

    def years(self):
        """Years to average over, most often the last few."""
        first = self.randint(FIRST_YEAR + 1, TERMINAL_YEAR)
        return range(first, self.choice([TERMINAL_YEAR, TERMINAL_YEAR, max(first, TERMINAL_YEAR - 1)]) + 1)


class Maker:
    def __init__(self, seed, features):
        self.seed = seed
        self.features = features

    def dice(self, part):
        return Dice(f"{self.seed} {part}")

    def has(self, feature, part="", share=1):
        """The dice of a feature, if the stock has it in this part."""
        dice = self.dice(f"{feature} {part}")
        return dice if feature in self.features and dice.chance(share) else None

    def yearly(self, part, draw, *, is_productivity=False, future_share=0.2):
        """An input whose values come from `draw(dice)`."""
        source = constant(draw(self.dice(part)))
        if dice := self.has("productivity_blocks" if is_productivity else "time_blocks", part, 0.6):
            for start in sorted(dice.sample(YEARS[1:], dice.randint(1, 2))):
                source.fitted |= dict.fromkeys(range(start, TERMINAL_YEAR + 1), draw(dice))
        if not is_productivity and (dice := self.has("yearly_tables", part, 0.4)):
            source.fitted = {year: draw(dice) for year in YEARS}
        if dice := self.has("dated_changes", part, future_share):
            source.change_year = TERMINAL_YEAR + dice.randint(1, 3)
            if dice.chance(0.6):
                source.changed = draw(dice)
            else:
                source.change_factor = dice.number(0.7, 0.95)
        if dice := self.has("assumptions", part, future_share):
            source.assumption = self.assumption(dice, draw)
        return source

    def assumption(self, dice, draw):
        both = ("reference_points", "projection")
        assumption = Assumption(dice.choice([both, both, both[:1], both[1:]]))
        form = dice.choice(["times", "times", "value", "blocks"])
        if form == "times":
            assumption.times = dice.number(0.7, 0.95)
        else:
            assumption.value = draw(dice)
        if form == "blocks":
            assumption.earlier = draw(dice)
        elif assumption.blocks == ("projection",):
            assumption.since += dice.randint(0, 2)
        return assumption

    def weights(self, part, ages):
        return self.yearly(part, lambda dice: [dice.number(0.4 * age + 0.2, 0.4 * age + 0.6) for age in ages])

    def fleet(self, name, ages):
        def selectivity(dice):
            values = dice.numbers(len(ages), 0.2, 1.2)
            return [0, *values[1:]] if dice.chance(0.25) else values

        fleet = Fleet(
            name,
            self.yearly(f"{name} f", lambda dice: [dice.number(0.03, 0.2)]),
            self.yearly(f"{name} selectivity", selectivity),
        )
        if dice := self.has("closures", name, 0.3 if name == "trawl" else 0.7):
            cut = dice.randint(1, len(YEARS) - 1)
            for year in dice.choice([YEARS[:cut], YEARS[cut:], dice.sample(YEARS, 2)]):
                fleet.f.fitted[year] = [0]
        if self.has("own_weights", name, 0.5):
            fleet.weight = self.weights(f"{name} weight", ages)
        if self.has("discards", name, 0.7):
            fleet.retained = self.yearly(
                f"{name} retained",
                lambda dice: [dice.choice([0, 0.3, 1]), *dice.numbers(len(ages) - 1, 0.5, 1)],
            )
        if name == "shrimp" and self.has("bycatch"):
            fleet.retained = constant([0] * len(ages))
        if fleet.retained:
            fleet.discard_mortality = self.yearly(
                f"{name} dying", lambda dice: dice.numbers(len(ages), 0.2, 1)
            )
        if name != "trawl" and (dice := self.has("fixed_f", name, 0.6)):
            fleet.fixed_f = dice.choice(["own", dice.number(0.01, 0.08)])
            fleet.directed = not self.has("not_directed", name, 0.7)
            if fleet.fixed_f != "own" and (dice := self.has("dated_changes", f"{name} fixed_f", 0.5)):
                fleet.fixed_f_halved = TERMINAL_YEAR + dice.randint(1, 3)
        return fleet

    def fleets(self, ages):
        names = ["trawl"]
        if dice := self.has("several_fleets"):
            names += dice.choice([["purse"], ["shrimp"], ["purse", "shrimp"]])
        fleets = [self.fleet(name, ages) for name in names]
        scaled = [fleet for fleet in fleets if fleet.fixed_f is None]
        # A dated or assumed f with nothing to share with is refused, which a few stocks are enough to show.
        if len(scaled) == 1 and self.dice("lone").chance(0.8):
            scaled[0].f = Input(scaled[0].f.fitted)
        landing = [fleet for fleet in scaled if lands_fish(fleet)]
        if len(landing) > 1 and (dice := self.has("allocation")):
            percents = [dice.randint(15, 40) for _ in landing[1:]]
            for fleet, percent in zip(landing, [100 - sum(percents), *percents], strict=True):
                fleet.share = percent / 100
        for fleet in fleets:
            sets_no_share = fleet.share or fleet.fixed_f not in (None, "own")
            if sets_no_share and self.dice(f"undated {fleet.name}").chance(0.8):
                fleet.f.change_year = None
        for fleet in fleets[1:]:
            self.close_by_selectivity(fleet, fleets[0], ages)
        return fleets

    def close_by_selectivity(self, fleet, trawl, ages):
        """In one fitted year, or from a future year on. The trawl fishes on."""
        dice = self.has("zero_selectivity", fleet.name, 0.7)
        if dice is None or (fleet.f.change_year and fleet.f.assumption):
            return
        if fleet.share or dice.chance(0.5):
            year = dice.choice([year for year in YEARS if trawl.f.fitted[year] != [0]])
            if any(fleet.f.fitted[other] != [0] for other in YEARS if other != year):
                fleet.selectivity.fitted[year] = [0] * len(ages)
        elif all(trawl.f.fitted[year] != [0] for year in YEARS):
            fleet.selectivity.change_year = TERMINAL_YEAR + dice.randint(1, 3)
            fleet.selectivity.changed = [0] * len(ages)

    def ages(self):
        dice = self.dice("ages")
        ages = range(dice.randint(3, 4))
        first_age = dice.choice([0, 1, 1, 2])
        model = Ages(
            first_age=first_age,
            plus_group=dice.chance(0.75),
            initial_numbers=[dice.randint(6000, 12000) // (age + 1) for age in ages],
            weight=self.weights("weight", ages),
            maturity=self.yearly("maturity", lambda dice: [0, *sorted(dice.numbers(len(ages) - 1, 0.3, 1))]),
            natural=self.yearly("natural", lambda dice: dice.numbers(len(ages), 0.2, 0.45), future_share=0.4),
            spawning_time=constant([0]),
            female=constant([1]),
            fleets=self.fleets(ages),
            curve="constant",
            steepness=dice.number(0.6, 0.95),
            unfished_recruits=self.yearly(
                "r0", lambda dice: [dice.randint(7000, 13000)], is_productivity=True
            ),
            lag=first_age,
            deviations={year: dice.number(-0.4, 0.4) for year in YEARS[1:]},
        )
        if self.has("own_weights", "catch", 0.5):
            model.catch_weight = self.weights("catch weight", ages)
        if self.has("own_weights", "spawning", 0.3):
            model.spawning_weight = self.weights("spawning weight", ages)
        if self.has("spawning_time"):
            model.spawning_time = self.yearly("time", lambda dice: [dice.number(0.1, 0.9)])
            model.female = self.yearly("female", lambda dice: [dice.number(0.45, 0.6)])
        if dice := self.has("stock_recruit"):
            model.curve = dice.choice(["beverton_holt", "ricker"])
        if dice := self.has("recruitment_lag"):
            model.lag = dice.randint(1, 3)
        if dice := self.has("temperature"):
            model.temperature = {year: dice.number(-2, 2) for year in YEARS}
        if dice := self.has("catch_equation"):
            model.equation = dice.choice(["pope", "harvest_rate", "mertz_myers"])
            model.pulse = dice.number(0.8, 0.95) if model.equation == "mertz_myers" else dice.number(0.2, 0.8)
        if dice := self.has("mean_f"):
            model.mean_f_ages = range(dice.randint(0, 1), dice.randint(2, len(ages)))
        if dice := self.has("survival_error"):
            model.survival_deviations = {year: dice.numbers(len(ages) - 1, -0.2, 0.2) for year in YEARS[1:]}
        model.spawners_written_out = model.equation == "baranov" and bool(self.has("spawners_written_out"))
        self.give_landings(model)
        return model

    def give_landings(self, model):
        """Some fleets are written with their landings, from which the product must find the same f."""
        # A year's solved F cannot rest on recruits that rest on that F.
        if "takes" not in self.features or model.lag == 0:
            return
        fitted = history(model)
        for place, fleet in enumerate(model.fleets):
            always_selects = all(map(any, fleet.selectivity.fitted.values()))
            can_be_solved = lands_fish(fleet) and always_selects and not fleet.f.change_year
            if can_be_solved and self.has("takes", fleet.name, 0.7):
                fleet.takes = {year: fitted[year].by_fleet[place] for year in YEARS}

    def production(self):
        dice = self.dice("production")
        return Production(
            curve=dice.choice(["schaefer", "fox", "pella_tomlinson"]),
            rate=self.yearly(
                "r", lambda dice: [dice.number(0.25, 0.6)], is_productivity=True, future_share=0.5
            ),
            capacity=self.yearly(
                "k", lambda dice: [dice.randint(14000, 22000)], is_productivity=True, future_share=0.5
            ),
            shape=dice.number(0.3, 1.5),
            depletion=dice.number(0.5, 0.9),
            landings={year: dice.randint(500, 1700) for year in YEARS},
        )

    def points(self, model):
        dice = self.dice("points")
        kinds = [("f_leaving", dice.number(0.45, 0.6)), ("given", dice.number(0.1, 0.4))]
        if isinstance(model, Production):
            kinds += [("f_msy", None)] * 2
        else:
            kinds += [("spr", dice.number(0.35, 0.6))] * 3
        points = {"target": dice.choice(kinds), "limit": ("b0", dice.number(0.1, 0.3))}
        if dice := self.has("other_points"):
            others = ["f_msy"] if isinstance(model, Production) else ["f_msy", "f_max", "f0_1"]
            points["other"] = (dice.choice(others), None)
        return points

    def projection(self, biomass):
        projection = Projection(end=TERMINAL_YEAR + 3, states=[State()])
        if dice := self.has("states"):
            projection.states = [
                State(dice.number(0.6, 0.85), dice.number(0.6, 1.1)),
                State(dice.number(0.9, 1.1), dice.number(0.8, 1.2)),
                State(dice.number(1.15, 1.4), dice.number(0.9, 1.5)),
            ]
            projection.replicates = dice.choice([7, 8, 11])
            projection.seed = dice.randint(1, 999)
        if dice := self.has("average_over", "projection", 0.2):
            projection.average_over = dice.years()
        if dice := self.has("terminal_fishing"):
            if dice.chance(0.6):
                projection.last_catch = round(biomass * dice.uniform(0.03, 0.12))
            else:
                projection.last_f = dice.number(0.1, 0.4)
        if dice := self.has("interim"):
            projection.interim_years = dice.choice([1, 1, 2])
            projection.end += projection.interim_years
            if dice.chance(0.5):
                projection.interim_catch = round(biomass * dice.uniform(0.03, 0.12))
            else:
                projection.interim_f = dice.number(0.05, 0.3)
        if dice := self.has("options"):
            projection.option_f = dice.number(0.02, 0.5)
            projection.option_catch = round(biomass * dice.uniform(0.02, 0.3))
        return projection

    def rule(self, projection, terminal):
        def tonnes(dice, low, high):
            return round(terminal.biomass * dice.uniform(low, high))

        rule = Rule("target", reads=self.dice("reads").choice(["ssb", "ssb", "biomass"]))
        if dice := self.has("ramp"):
            rule.kind = dice.choice(["ramp", "ramp", "forty_ten"])
        if dice := self.has("catch_rule"):
            rule.kind = dice.choice(["catch", "escapement", "escapement", "survey"])
            rule.amount = tonnes(dice, 0.05, 0.15)
            rule.survey = {year: tonnes(dice, 0.5, 1.5) for year in YEARS}
        if dice := self.has("rule_lag"):
            rule.lag = dice.randint(0, projection.interim_years + 1)
            # This year's spawners may depend on this year's F.
            rule.reads = rule.reads if rule.lag else "biomass"
        if dice := self.has("limit_on_change"):
            rule.max_increase, rule.max_decrease = dice.choice(
                [(0.15, None), (None, 0.1), (0.2, 0.15), (0.1, 0.2)]
            )
            rule.previous_catch = tonnes(dice, 0.05, 0.15) if dice.chance(0.3) else None
        if dice := self.has("require"):
            first = projection.advice_year + dice.randint(1, 2)
            years = range(first, dice.randint(first, projection.end) + 1)
            threshold = round(terminal.ssb * dice.uniform(0.7, 1.1))
            rule.requirement = Requirement(years, threshold, dice.choice([0.1, 0.3, 0.45]))
            rule.risk_as_quota = bool(self.has("risk_as_quota"))
        if dice := self.has("cap"):
            rule.cap = tonnes(dice, 0.03, 0.15)
        if dice := self.has("buffer"):
            rule.buffer = dice.number(0.05, 0.3)
        if dice := self.has("p_star"):
            rule.p_star = dice.choice([0.25, 0.4, 0.45])
        if dice := self.has("several_years"):
            rule.years = dice.randint(2, 3)
        return rule


def made_up(seed, features):
    maker = Maker(seed, features)
    model = maker.production() if "production" in features else maker.ages()
    terminal = history(model)[TERMINAL_YEAR]
    stock = Stock(model, maker.points(model))
    if dice := maker.has("average_over"):
        stock.average_over = dice.years()
    stock.projection = maker.projection(terminal.biomass)
    stock.rule = maker.rule(stock.projection, terminal)
    return stock
