"""A made-up stock as plain data. Masses are in tonnes, fish in thousands, and a fish's weight in kg."""

from dataclasses import dataclass, field

FIRST_YEAR = 2019
TERMINAL_YEAR = 2024
YEARS = range(FIRST_YEAR, TERMINAL_YEAR + 1)


@dataclass
class Assumption:
    """A line of `assume`: a value, or a multiple of the value with no assumption."""

    blocks: tuple  # any of "reference_points" and "projection"
    times: float | None = None
    value: list | None = None
    since: int = TERMINAL_YEAR + 1
    earlier: list | None = None  # the value is written as the second of two time blocks, after this one


@dataclass
class Input:
    """A yearly input. Each value is a list over the ages, or a list of one number where there are no ages."""

    fitted: dict
    change_year: int | None = None
    changed: list | None = None
    change_factor: float | None = None  # in place of `changed`: the history is multiplied by it
    assumption: Assumption | None = None


@dataclass
class Fleet:
    name: str
    f: Input
    selectivity: Input
    weight: Input | None = None
    retained: Input | None = None
    discard_mortality: Input | None = None
    fixed_f: float | str | None = None  # "own" keeps the fleet's future f
    fixed_f_halved: int | None = None  # from this year
    directed: bool = True  # if not, its landings are no part of the yield
    share: float | None = None  # of an allocation
    takes: dict | None = None  # its landings by year, which the file gives in place of f


@dataclass
class Ages:
    """A catch-at-age model."""

    first_age: int
    plus_group: bool
    initial_numbers: list
    weight: Input
    maturity: Input
    natural: Input
    spawning_time: Input
    female: Input
    fleets: list
    curve: str  # "constant", "beverton_holt" or "ricker"
    steepness: float
    unfished_recruits: Input
    lag: int
    deviations: dict
    catch_weight: Input | None = None
    spawning_weight: Input | None = None
    temperature: dict | None = None  # recruits are multiplied by exp(temperature / 10)
    survival_deviations: dict | None = None  # by year, one for each age but the first; the future has none
    equation: str = "baranov"
    pulse: float = 0.5  # the time of the catch, or Mertz and Myers's gamma
    mean_f_ages: range | None = None  # places in the lists; None makes the summary F the fleets' total
    spawners_written_out: bool = False


@dataclass
class Production:
    """A production model."""

    curve: str  # "schaefer", "fox" or "pella_tomlinson"
    rate: Input
    capacity: Input
    shape: float
    depletion: float
    landings: dict


@dataclass
class State:
    """A state of nature. Each replicate draws one, which multiplies its start and its future recruits."""

    start: float = 1
    recruits: float = 1


@dataclass
class Projection:
    end: int
    states: list
    replicates: int = 1
    seed: int = 1
    average_over: range | None = None
    last_f: float | None = None
    last_catch: float | None = None
    interim_years: int = 0
    interim_f: float | None = None
    interim_catch: float | None = None
    option_f: float | None = None
    option_catch: float | None = None

    @property
    def advice_year(self):
        return TERMINAL_YEAR + 1 + self.interim_years


@dataclass
class Requirement:
    """The risk that the lowest spawning biomass of some years is under a threshold."""

    years: range
    threshold: float
    allowed: float


@dataclass
class Rule:
    kind: str  # F rules: "target", "ramp", "forty_ten". Catch rules: "catch", "escapement", "survey".
    reads: str = "ssb"
    amount: float = 0  # the catch, or the biomass that an escapement leaves
    survey: dict | None = None
    lag: int | None = None
    years: int = 1
    p_star: float | None = None
    buffer: float | None = None
    max_increase: float | None = None
    max_decrease: float | None = None
    previous_catch: float | None = None
    requirement: Requirement | None = None
    risk_as_quota: bool = False
    cap: float | None = None

    @property
    def gives(self):
        return "f" if self.kind in ("target", "ramp", "forty_ten") else "catch"

    @property
    def limits_change(self):
        return self.max_increase is not None or self.max_decrease is not None


@dataclass
class Stock:
    model: Ages | Production
    points: dict = field(default_factory=dict)  # by name: a function and its number, as ("spr", 0.4)
    average_over: range | None = None
    projection: Projection | None = None
    rule: Rule | None = None

    @property
    def recruits_may_follow_own_f(self):
        """Whether a year's recruits come from a spawning that is written to depend on that year's fishing."""
        model = self.model
        if not isinstance(model, Ages) or model.lag > 0 or model.curve == "constant":
            return False
        return model.spawners_written_out or model.spawning_time.fitted[TERMINAL_YEAR] != [0]

    @property
    def applies_rule_to_later_years(self):
        rule = self.rule
        has_later_years = self.projection.advice_year + rule.years <= self.projection.end
        responds = rule.kind not in ("target", "catch") or rule.limits_change
        return has_later_years and responds and rule.p_star is None and rule.kind != "survey"
