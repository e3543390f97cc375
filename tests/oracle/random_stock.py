"""Made-up stocks with random effects: what they are, how they are drawn, and their .stock files."""

from dataclasses import dataclass, field
from math import isnan, nan
from random import Random

import numpy as np

from tests.oracle.drawing import Maker, features_of, lands_fish
from tests.oracle.populations import history
from tests.oracle.stock import YEARS, Ages, Production
from tests.oracle.writing import Writer, span

# The percentage of the stocks that has each feature, beside those of any stock.
RANDOM_FEATURES = {
    "random_recruits": 70,
    "random_survival": 45,
    "random_f": 50,
    "random_q": 40,
    "takes": 35,
    "missing": 60,
    "correlated_index": 35,
    "closed_form_q": 25,
}
# These bear only on the future.
LEFT_OUT = {"dated_changes", "assumptions", "allocation", "fixed_f"}
# The first effect's standard deviation is the one fixed effect. Its prior keeps it from 0 in so few years.
SD_MEDIAN = 0.2
SD_SPREAD = 0.3
OBSERVATION_SD = 0.15

PRIORS = {
    "independent": "normal(0, sd = {sd})",
    "ar1": "autocorrelated(0, sd = {sd}, rho = {rho})",
    "walk": "normal_walk(sd = {sd})",
    "ar1_of_both": "multivariate_normal(0, sd = {sd}, across_ages = ar1({rho}), across_years = ar1({rho}))",
    "equal_over_ages": "multivariate_normal(0, sd = {sd}, across_ages = equal_correlation({rho}))",
    # With these, the estimate is the factor itself, and is integrated over its logarithm.
    "factor": "lognormal(1, sd = {sd})",
    "factor_walk": "lognormal_walk(sd = {sd})",
    "factor_normal": "normal(1, sd = {sd})",
}


@dataclass
class Effect:
    """The logarithms of factors by year, or by year and age."""

    process: str
    years: range
    sd: float
    rho: float
    ages: range | None = None

    @property
    def shape(self):
        return len(self.years), len(self.ages or [0])

    @property
    def is_factor(self):
        return self.process.startswith("factor")


@dataclass
class RandomStock:
    model: Ages | Production
    effects: dict = field(default_factory=dict)  # any of "recruits", "survival", "production", "f" and "q"
    fleet: int | None = None  # the place of the fleet whose f is random
    index: np.ndarray | None = None  # of the numbers by year and age, or of the biomass; NaN is missing
    index_rho: float = 0
    has_closed_form_q: bool = False
    landings: np.ndarray | None = None  # those of `fleet`


def random_features_of(seed):
    random = Random(f"random effects {seed}")
    own = {name for name, percent in RANDOM_FEATURES.items() if random.randrange(100) < percent}
    return (features_of(seed) - LEFT_OUT) | own


def drawn_effects(stock, maker):
    model = stock.model

    def effect(dice, processes, years, ages=None):
        return Effect(dice.choice(processes), years, dice.number(0.1, 0.25), dice.number(-0.3, 0.8), ages)

    deviations = ["independent", "ar1", "walk"]
    factors = [*deviations, "factor", "factor_walk", "factor_normal"]
    if isinstance(model, Production):
        stock.effects["production"] = effect(maker.dice("production error"), deviations[:2], YEARS[1:])
    else:
        if dice := maker.has("random_survival"):
            older = range(model.first_age + 1, model.first_age + len(model.initial_numbers))
            processes = ["independent", "ar1_of_both", "equal_over_ages"]
            stock.effects["survival"] = effect(dice, processes, YEARS[1:], older)
        given = [place for place, fleet in enumerate(model.fleets) if lands_fish(fleet) and not fleet.takes]
        if given and (dice := maker.has("random_f")):
            stock.fleet = dice.choice(given)
            stock.effects["f"] = effect(dice, factors, YEARS)
        if maker.has("random_recruits") or not stock.effects:
            stock.effects["recruits"] = effect(maker.dice("recruits"), deviations, YEARS[1:])
    if dice := maker.has("random_q"):
        stock.effects["q"] = effect(dice, factors, YEARS)


def random_stock(seed, features):
    """Its data scatter around the history that the model has with its given deviations."""
    maker = Maker(seed, features)
    stock = RandomStock(maker.production() if "production" in features else maker.ages())
    drawn_effects(stock, maker)
    dice = maker.dice("observations")

    def observed(values):
        """No year of a table is wholly missing, and nor is the first."""
        cells = np.array(
            [[float(f"{cell * dice.lognormvariate(0, 0.2):.5g}") for cell in row] for row in values]
        )
        for row in cells[1:]:
            if "missing" in features and dice.chance(0.4):
                row[dice.randrange(len(row))] = nan
        return np.where(cells > 0, cells, nan)

    past = history(stock.model).values()
    stock.index = observed([np.atleast_1d(year.start) for year in past])
    if stock.fleet is not None:
        stock.landings = observed([[year.by_fleet[stock.fleet]] for year in past])
        if np.isnan(stock.landings).all():
            stock.fleet = stock.landings = None
            del stock.effects["f"]
    if "correlated_index" in features and isinstance(stock.model, Ages):
        stock.index_rho = dice.number(0.2, 0.7)
    elif "closed_form_q" in features:
        # The level of a walk could not be told from q.
        stock.has_closed_form_q = "q" not in stock.effects or "walk" not in stock.effects["q"].process
    return stock


def listed(cells):
    return f"[{', '.join('missing' if isnan(cell) else f'{cell:.8f}' for cell in cells)}]"


def observations(cells):
    if cells.shape[1] == 1:
        return f"(by year {listed(cells[:, 0])})"
    pieces = [f"{year} = {listed(row)}" for year, row in zip(YEARS, cells, strict=True)]
    return f"(by year {{ {'; '.join(pieces)} }})"


def written_with_effects(stock, spelling):
    model = stock.model
    writer = Writer(stock, spelling)
    writer.add('stock "Made up"', "language = 1", f"years = {span(YEARS)}")
    if isinstance(model, Ages):
        writer.ages(model)
    else:
        writer.production(model)

    def take_out(block, key):
        """Removes a key's line, and gives its formula."""
        lines = writer.blocks.get(block, [])
        for line in lines:
            if line.startswith(f"{key} = "):
                lines.remove(line)
                return line.removeprefix(f"{key} = ")
        return None

    writer.let("process_sd", f"estimate(0.3, within = 0.., prior = lognormal({SD_MEDIAN}, sd = {SD_SPREAD}))")
    factors = {}
    for place, (name, effect) in enumerate(stock.effects.items()):
        prior = PRIORS[effect.process].format(sd=effect.sd if place else "process_sd", rho=effect.rho)
        over = f"[{span(effect.years)}, ages[{span(effect.ages)}]]" if effect.ages else span(effect.years)
        start = "1, within = 0.." if effect.is_factor else "0"
        own = writer.let(f"of_{name}", f"estimate({start}, over = {over}, random = true, prior = {prior})")
        factors[name] = own if effect.is_factor else f"exp({own})"

    for name, block, key in [
        ("recruits", "recruitment", "deviations"),
        ("survival", "mortality", "survival_deviations"),
        ("production", "production", "deviations"),
    ]:
        if name in stock.effects:
            take_out(block, key)
            writer.add(block, f"{key} = of_{name}")

    errors = f"sd = {OBSERVATION_SD}, constants = true"
    if stock.fleet is not None:
        name = model.fleets[stock.fleet].name
        writer.add(f"fleet {name}", f"f = ({take_out(f'fleet {name}', 'f')}) * {factors['f']}")
        writer.add("data", f"landed = {observations(stock.landings)} in t")
        writer.add("likelihood", f"landed: landed ~ lognormal({name}.yield, {errors})")

    distribution = "lognormal_index" if stock.has_closed_form_q else "lognormal"
    if stock.index_rho:
        distribution = "multivariate_lognormal"
        errors += f", across_ages = ar1({stock.index_rho})"
    abundance, unit = ("numbers", "thousands") if isinstance(model, Ages) else ("biomass", "t")
    writer.add("data", f"index = {observations(stock.index)} in {unit}")
    writer.add("likelihood", f"index: index ~ {distribution}({factors.get('q', 1)} * {abundance}, {errors})")
    return writer.text()
