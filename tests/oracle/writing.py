"""A made-up stock as the text of a .stock file. The same stock can be spelt in many ways."""

from dataclasses import replace
from itertools import groupby
from random import Random

from tests.oracle.stock import FIRST_YEAR, TERMINAL_YEAR, YEARS, Ages

SPELLINGS = ("pieces", "when_until", "when_since", "table", "product", "switches")
RULES = {
    "target": "f = target.f",
    "ramp": "f = ramp({reads}, lower = limit.ssb, upper = b0(80%), f = target.f)",
    "forty_ten": "f = forty_ten({reads}, unfished = b0(), f = target.f, upper = 70%)",
    "catch": "catch = {amount} t",
    "escapement": "catch = escapement({reads}, leave = {amount} t, share = 20%)",
    "survey": "catch = 0.1 * acoustic",
}
POINTS = {"given": "{}", "f_leaving": "f_leaving(b0({}))", "spr": "spr({})", "b0": "b0({})"}
# A replicate is in the first state of nature if its uniform draw is under the first bound, and so on.
STATE_BOUNDS = (0.3, 0.7)
# The start of each state differs, so these two risks tell how many replicates drew each.
STATE_RISKS = ("biomass[2024] < 0.87 * estimated", "biomass[2024] < 1.12 * estimated")


def span(years):
    return f"{years[0]}..{years[-1]}"


def number(value):
    # Three decimals beside a unit could be read as thousands, and are refused.
    text = repr(value)
    return text + "0" if len(text.partition(".")[2]) == 3 else text


def cells(values):
    return number(values[0]) if len(values) == 1 else f"[{', '.join(map(number, values))}]"


def with_unit(text, unit):
    return f"({text}) in {unit}" if unit else text


def by_year(values):
    return f"by year {cells(list(values.values()))}"


def condition(requirement):
    years = requirement.years
    lowest = f"ssb[{years[0]}]" if len(years) == 1 else f"min(ssb[{span(years)}])"
    return f"{lowest} < {requirement.threshold} t"


def can_assume_a_part(name, source):
    is_multiplied = source.assumption is not None and source.assumption.times is not None
    return is_multiplied and not source.change_year and name.endswith((".selectivity", ".natural", ".weight"))


class Writer:
    """`spelling` is one of SPELLINGS for every input, or a seed that picks one for each."""

    def __init__(self, stock, spelling):
        self.stock = stock
        self.spelling = spelling
        self.is_mixed = spelling not in SPELLINGS
        self.random = Random(spelling)
        self.lets = []
        self.blocks = {}
        self.assumed = {"reference_points": [], "projection": []}

    def add(self, block, *lines):
        self.blocks.setdefault(block, []).extend(lines)

    def add_given(self, block, **keys):
        """Adds each key that has a value. A whole number is in tonnes."""
        for key, value in keys.items():
            if value is not None:
                self.add(block, f"{key} = {value} t" if isinstance(value, int) else f"{key} = {value}")

    def table(self, fitted):
        if len(fitted[FIRST_YEAR]) == 1:
            return by_year({year: values[0] for year, values in fitted.items()})
        first_age = self.stock.model.first_age
        rows = [["year", *range(first_age, first_age + len(fitted[FIRST_YEAR]))]]
        rows += [[year, *(f"{cell:.14f}" for cell in values)] for year, values in fitted.items()]
        return 'table("""\n' + "\n".join(",".join(map(str, row)) for row in rows) + '\n""")'

    def spelt(self, fitted, spelling):
        """The formula of an input's fitted years, with no unit."""
        runs = [(list(years), cells(values)) for values, years in groupby(YEARS, fitted.get)]
        if spelling == "table":
            return self.table(fitted)
        if spelling == "product":
            # Powers of two, so that the product is exact.
            factors = {year: [2.0 ** (runs.index(run) % 3)] for run in runs for year in run[0]}
            rest = {year: [cell / factors[year][0] for cell in fitted[year]] for year in YEARS}
            return f"({self.spelt(factors, 'pieces')}) * ({self.spelt(rest, 'when_since')})"
        if len(runs) == 1:
            return runs[0][1]
        if spelling == "pieces":
            return f"by year {{ {'; '.join(f'{span(years)} = {value}' for years, value in runs)} }}"
        if spelling == "when_until":
            cases = [f"when year <= {years[-1]} then {value}" for years, value in runs[:-1]]
            return f"{' '.join(cases)} else {runs[-1][1]}"
        if spelling == "when_since":
            cases = [f"when year >= {years[0]} then {value}" for years, value in reversed(runs[1:])]
            return f"{' '.join(cases)} else {runs[0][1]}"
        terms = [f"(year >= {years[0]}) * (year <= {years[-1]}) * {value}" for years, value in runs[:-1]]
        return " + ".join([*terms, f"(year >= {runs[-1][0][0]}) * {runs[-1][1]}"])

    def formula(self, name, source, unit=""):
        """An input's whole formula. Its assumption, if any, is noted under `name`."""
        spelling = self.random.choice(SPELLINGS) if self.is_mixed else self.spelling
        if self.is_mixed and can_assume_a_part(name, source) and self.random.random() < 0.5:
            return with_unit(self.root_of_squares(name, source, spelling), unit)
        text = self.spelt(source.fitted, spelling)
        if source.change_year and source.changed:
            text = f"when year >= {source.change_year} then {cells(source.changed)} else ({text})"
        elif source.change_year:
            text = f"({text}) * (when year >= {source.change_year} then {source.change_factor} else 1)"
        text = with_unit(text, unit)
        if self.is_mixed and self.random.random() < 0.3:
            text = self.let(f"my_{name.replace('.', '_')}", text)
        self.assume(name, source.assumption, unit)
        return text

    def root_of_squares(self, name, source, spelling):
        """An input that is not linear in its yearly part. The assumption is about that part."""
        squares = {year: [round(cell**2, 14) for cell in values] for year, values in source.fitted.items()}
        part = self.let(f"squared_{name.replace('.', '_')}", self.spelt(squares, spelling))
        self.assume(part, replace(source.assumption, times=source.assumption.times**2), "")
        return f"sqrt({part})"

    def assume(self, name, assumption, unit):
        if assumption is None:
            return
        if assumption.times:
            value = f"{assumption.times} * {name}"
        elif assumption.earlier:
            blocks = {year: assumption.earlier if year < 2022 else assumption.value for year in YEARS}
            spelling = self.random.choice(SPELLINGS[:3]) if self.is_mixed else "pieces"
            value = with_unit(self.spelt(blocks, spelling), unit)
        else:
            value = with_unit(cells(assumption.value), unit)
        if assumption.since > TERMINAL_YEAR + 1:
            value = f"when year >= {assumption.since} then ({value}) else {name}"
        for block in assumption.blocks:
            self.assumed[block].append(f"{name} = {value}")

    def let(self, name, text):
        self.lets.append(f"let {name} = {text}")
        return name

    def named(self, name, source, unit=""):
        return self.let(name, self.formula(name, source, unit))

    def key(self, block, key, source, unit=""):
        if source is not None:
            self.add(block, f"{key} = {self.formula(f'{block.split()[-1]}.{key}', source, unit)}")

    def ages(self, model):
        last_age = model.first_age + len(model.initial_numbers) - 1
        ages = f"ages = {model.first_age}..{last_age}{'+' if model.plus_group else ''}"
        self.add('stock "Made up"', "model = catch_at_age", ages, "numbers = thousands")
        self.key("growth", "stock", model.weight, "kg")
        self.key("growth", "catch", model.catch_weight, "kg")
        self.key("growth", "spawning", model.spawning_weight, "kg")
        self.key("maturity", "at_age", model.maturity)
        self.key("spawning", "time", model.spawning_time)
        self.key("spawning", "female", model.female)
        if model.spawners_written_out:
            self.add("mortality", f"natural = {self.named('m', model.natural)}")
            self.add("spawning", "numbers = numbers * exp(-spawning.time * (m + fishing_mortality))")
        else:
            self.key("mortality", "natural", model.natural)
        if model.equation != "baranov":
            self.add("mortality", f"catch_equation = {model.equation}({model.pulse})")
        self.add("initial_state", f"numbers = {cells(model.initial_numbers)} in thousands")
        if model.mean_f_ages:
            self.add("summary", f"f = mean_f({span([model.first_age + age for age in model.mean_f_ages])})")
        self.recruitment(model)
        for fleet in model.fleets:
            self.fleet(fleet)

    def recruitment(self, model):
        curve = self.named("r0", model.unfished_recruits, "thousands")
        if model.curve != "constant":
            curve = f"{model.curve}_steepness({model.steepness}, recruits = r0)"
        if model.temperature:
            self.add("data", f"temperature = {by_year(model.temperature)}")
            curve += " * exp(temperature / 10)"
        deviations = f"({by_year({FIRST_YEAR: 0} | model.deviations)})[{FIRST_YEAR + 1}..]"
        self.add("recruitment", f"curve = {curve}", f"deviations = {deviations}")
        if model.survival_deviations:
            pieces = [
                f"{year} = by age {{ {model.first_age + 1}.. = {cells(own)} }}"
                for year, own in model.survival_deviations.items()
            ]
            self.add("mortality", f"survival_deviations = by year {{ {'; '.join(pieces)} }}")
        if model.lag != model.first_age:
            self.add("recruitment", f"lag = {model.lag}")

    def fleet(self, fleet):
        block = f"fleet {fleet.name}"
        if fleet.takes:
            self.add(block, f"takes = {by_year(fleet.takes)} in t")
            self.assume(f"{fleet.name}.f", fleet.f.assumption, "")
        else:
            self.key(block, "f", fleet.f)
        self.key(block, "selectivity", fleet.selectivity)
        self.key(block, "weight", fleet.weight, "kg")
        self.key(block, "retained", fleet.retained)
        self.key(block, "discard_mortality", fleet.discard_mortality)
        fixed_f = f"{fleet.name}.f" if fleet.fixed_f == "own" else fleet.fixed_f
        if fleet.fixed_f_halved:
            fixed_f = f"when year >= {fleet.fixed_f_halved} then {fixed_f / 2} else {fixed_f}"
        if not fleet.directed:
            self.add(block, "directed = false")
            # Its own F is the default.
            fixed_f = None if fleet.fixed_f == "own" else fixed_f
        self.add_given(block, fixed_f=fixed_f)
        if fleet.share:
            self.add("allocation", f"{fleet.name} = {round(100 * fleet.share)}%")

    def production(self, model):
        self.add('stock "Made up"', "model = production")
        arguments = [self.named("rate", model.rate), self.named("capacity", model.capacity, "t")]
        if model.curve == "pella_tomlinson":
            arguments.append(number(model.shape))
        self.add(
            "production",
            f"catch = {by_year(model.landings)} in t",
            f"curve = {model.curve}({', '.join(arguments)})",
            f"initial_depletion = {model.depletion}",
        )

    def reference_points(self):
        for name, (function, value) in self.stock.points.items():
            self.add("reference_points", f"{name} = {POINTS.get(function, function + '()').format(value)}")
        if self.stock.average_over:
            self.add("reference_points", f"average_over = {span(self.stock.average_over)}")

    def projection(self, projection):
        def by_state(values):
            cases = [f"when luck < {bound} then {x}" for bound, x in zip(STATE_BOUNDS, values, strict=False)]
            return f"({' '.join(cases)} else {values[-1]})"

        block = "projection"
        self.add(block, f"years = {TERMINAL_YEAR + 1}..{projection.end}")
        self.add(block, f"replicates = {projection.replicates}", f"seed = {projection.seed}")
        recruits = "recruitment.curve"
        if len(projection.states) > 1:
            self.let("luck", "random_uniform()")
            recruits += f" * {by_state([state.recruits for state in projection.states])}"
            self.add(
                block, f"start = fitted_state * {by_state([state.start for state in projection.states])}"
            )
            self.let("estimated", "biomass[2024]")
            self.add(block, f"risks = [{', '.join(STATE_RISKS)}]")
        if isinstance(self.stock.model, Ages):
            self.add(block, f"recruits = {recruits}")
        if projection.average_over:
            self.add(block, f"average_over = {span(projection.average_over)}")
        self.add_given(block, last_f=projection.last_f, last_catch=projection.last_catch)
        self.add_given(block, interim_f=projection.interim_f, interim_catch=projection.interim_catch)
        if projection.interim_years > 1:
            self.add(block, f"interim_years = {projection.interim_years}")
        if projection.option_f:
            self.add(block, f"options = [{projection.option_f}, {projection.option_catch} t]")

    def rule(self, rule):
        block = "control_rule"
        self.add(block, RULES[rule.kind].format(reads=rule.reads, amount=rule.amount))
        if rule.kind == "survey":
            self.add("data", f"acoustic = {by_year(rule.survey)} in t")
        if rule.lag is not None:
            self.add(block, f"lag = {rule.lag}")
        if rule.years > 1:
            first = self.stock.projection.advice_year
            self.add(block, f"years = {first}..{first + rule.years - 1}")
        self.add_given(block, p_star=rule.p_star, buffer=rule.buffer, cap=rule.cap)
        self.add_given(block, max_increase=rule.max_increase, max_decrease=rule.max_decrease)
        self.add_given(block, previous_catch=rule.previous_catch)
        if rule.requirement:
            allowed = round(100 * rule.requirement.allowed)
            self.add(block, f"require probability({condition(rule.requirement)}) <= {allowed}%")
        if rule.risk_as_quota:
            self.add(block, "risk_as = quota")

    def text(self):
        blocks = ["\n  ".join([f"{head} {{", *lines]) + "\n}" for head, lines in self.blocks.items()]
        return "\n".join([blocks[0], *self.lets, *blocks[1:], ""])


def written(stock, spelling="pieces"):
    writer = Writer(stock, spelling)
    writer.add('stock "Made up"', "language = 1", f"years = {span(YEARS)}")
    if isinstance(stock.model, Ages):
        writer.ages(stock.model)
    else:
        writer.production(stock.model)
    writer.reference_points()
    writer.projection(stock.projection)
    writer.rule(stock.rule)
    for block, lines in writer.assumed.items():
        if lines:
            writer.add(block, "assume {", *(f"  {line}" for line in lines), "}")
    return writer.text()
