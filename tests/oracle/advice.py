"""The oracle's projection, and its steps from the rule to the CBA, as docs/advice.md gives them.

An order is ("f", value) or ("catch", value). A plan is a list of orders from the year of the advice, of which
the last goes on. A path is the outcome of each year in one state of nature.
"""

from statistics import median, median_high

from tests.oracle.future import Conditions, mean
from tests.oracle.points import equilibrium_year, root
from tests.oracle.populations import history, year_of
from tests.oracle.stock import TERMINAL_YEAR, YEARS


class NoAdvice(Exception):
    """The manual says that this run fails."""


def quantile(values, share):
    ordered = sorted(values)
    place = share * (len(ordered) - 1)
    below = int(place)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


def f_yielding(yield_at, catch, least_f, max_f):
    """The F that yields a catch, or the nearest that the year allows. At an F of 0, fixed fleets fish on."""
    if yield_at(least_f) >= catch:
        return 0
    if yield_at(max_f) <= catch:
        return max_f
    return root(lambda f: yield_at(f) - catch, least_f, max_f)


class Projector:
    """The futures of a stock. `counts` is the number of replicates in each state of nature."""

    def __init__(self, stock, counts):
        self.settings = stock.projection
        self.fitted = history(stock.model)
        self.max_f = equilibrium_year(stock).max_f
        self.drawn = [(state, n) for state, n in zip(self.settings.states, counts, strict=True) if n]
        averaged = self.settings.average_over or stock.average_over or YEARS
        self.years = {
            year: year_of(stock.model, Conditions(year, "projection", averaged))
            for year in range(TERMINAL_YEAR, self.settings.end + 1)
        }
        self.before_advice = [self.path_to_advice(state) for state, _ in self.drawn]

    def step(self, path, year, order, state):
        kind, value = order
        this = self.years[year]
        if kind == "catch":
            value = f_yielding(
                lambda f: this.projected(path, f, state).catch, value, this.least_f, self.max_f
            )
        return this.projected(path, value, state)

    def path_to_advice(self, state):
        settings = self.settings
        order = ("f", self.fitted[TERMINAL_YEAR].f if settings.last_f is None else settings.last_f)
        if settings.last_catch is not None:
            order = ("catch", settings.last_catch)
        path = dict(self.fitted)
        path[TERMINAL_YEAR] = self.step(self.fitted, TERMINAL_YEAR, order, state)
        if order[0] == "catch" and path[TERMINAL_YEAR].catch < settings.last_catch * (1 - 1e-9):
            raise NoAdvice("the last catch cannot be taken")
        order = ("catch", settings.interim_catch) if settings.interim_f is None else ("f", settings.interim_f)
        for year in range(TERMINAL_YEAR + 1, settings.advice_year):
            path[year] = self.step(path, year, order, state)
        return path

    def paths(self, plan, end=None, later=None):
        """Each state's path. `later(path, year, state)` gives the orders after the plan's last."""
        paths = []
        for (state, _), start in zip(self.drawn, self.before_advice, strict=True):
            path = dict(start)
            for place, year in enumerate(range(self.settings.advice_year, (end or self.settings.end) + 1)):
                order = plan[min(place, len(plan) - 1)]
                if later and place >= len(plan):
                    order = later(path, year, state)
                path[year] = self.step(path, year, order, state)
            paths.append(path)
        return paths

    def by_replicate(self, paths, read):
        values = []
        for (_, count), path in zip(self.drawn, paths, strict=True):
            values += [read(path)] * count
        return values

    def last_yields(self, plan):
        """Each replicate's yield in the year of the plan's last order."""
        year = self.settings.advice_year + len(plan) - 1
        return self.by_replicate(self.paths(plan, year), lambda path: path[year].catch)

    def f_with_mean_yield(self, earlier, catch):
        year = self.years[self.settings.advice_year + len(earlier)]
        return f_yielding(
            lambda f: mean(self.last_yields([*earlier, ("f", f)])), catch, year.least_f, self.max_f
        )

    def risk(self, paths, requirement):
        lowest = self.by_replicate(paths, lambda path: min(path[year].ssb for year in requirement.years))
        return mean([ssb < requirement.threshold for ssb in lowest])


def ramp(biomass, lower, upper, f):
    if biomass <= lower:
        return 0
    if biomass >= upper:
        return f
    return f * (biomass - lower) / (upper - lower)


class Adviser:
    """A control rule. `points` holds `target.f`, `limit.ssb` and `unfished`."""

    def __init__(self, rule, projector, points):
        self.rule = rule
        self.projector = projector
        self.points = points
        self.year = projector.settings.advice_year
        self.lag = self.year - TERMINAL_YEAR if rule.lag is None else rule.lag

    def read(self, path, year, state):
        """Step 1: the rule's order for a year, from the stock `lag` years before."""
        rule = self.rule
        seen = path[year - self.lag] if self.lag else self.projector.step(path, year, ("f", 0), state)
        biomass = getattr(seen, rule.reads)
        target = self.points["target.f"]
        unfished = self.points["unfished"]
        if rule.kind == "target":
            return ("f", target)
        if rule.kind == "ramp":
            return ("f", ramp(biomass, self.points["limit.ssb"], 0.8 * unfished, target))
        if rule.kind == "forty_ten":
            if biomass >= 0.7 * unfished:
                return ("f", target)
            # The catch, F times biomass, is a straight line from 10% to 70% of the unfished stock.
            catch = ramp(biomass, 0.1 * unfished, 0.7 * unfished, target * 0.7 * unfished)
            return ("f", catch / biomass if catch else 0)
        if rule.kind == "escapement":
            return ("catch", 0.2 * max(biomass - rule.amount, 0))
        if rule.kind == "survey":
            return ("catch", 0.1 * rule.survey[year - self.lag])
        return ("catch", rule.amount)

    def catch_of(self, order, path, year, state):
        return order[1] if order[0] == "catch" else self.projector.step(path, year, order, state).catch

    def in_each_replicate(self, read):
        projector = self.projector
        values = []
        for (state, count), path in zip(projector.drawn, projector.before_advice, strict=True):
            values += [read(path, state)] * count
        return values

    def ruled(self):
        """Steps 1 and 2: the order that the rule gives, after P* and the buffer."""
        rule = self.rule
        if self.year - self.lag <= TERMINAL_YEAR:
            order = self.read(self.projector.fitted, self.year, None)
        else:
            values = self.in_each_replicate(lambda path, state: self.read(path, self.year, state)[1])
            order = (rule.gives, median(values))
        if rule.p_star is None and rule.buffer is None:
            return order

        catch = order[1] if rule.gives == "catch" else self.mean_catch([order])
        if rule.p_star is not None:
            catch = min(catch, quantile(self.in_each_replicate(self.own_catch), rule.p_star))
        return self.order_taking([], catch * (1 - (rule.buffer or 0)))

    def own_catch(self, path, state):
        """The rule's catch from one replicate's stock. It reads the terminal year at the fitted F."""
        seen = path
        if self.year - self.lag == TERMINAL_YEAR:
            fitted = self.projector.fitted
            seen = {
                TERMINAL_YEAR: self.projector.step(
                    fitted, TERMINAL_YEAR, ("f", fitted[TERMINAL_YEAR].f), state
                )
            }
        return self.catch_of(self.read(seen, self.year, state), path, self.year, state)

    def mean_catch(self, plan):
        """Fleets with a fixed F fish on when the rule asks for less than they land."""
        kind, value = plan[-1]
        if kind == "catch":
            return max(value, mean(self.projector.last_yields([*plan[:-1], ("f", 0)])))
        return mean(self.projector.last_yields(plan))

    def catches(self, plan):
        return [self.mean_catch(plan[: place + 1]) for place in range(len(plan))]

    def order_taking(self, earlier, catch):
        if self.rule.gives == "catch":
            return ("catch", catch)
        return ("f", self.projector.f_with_mean_yield(earlier, catch))

    def previous_catch(self):
        settings = self.projector.settings
        if self.rule.previous_catch is not None:
            return self.rule.previous_catch
        if settings.interim_years == 0 and settings.last_f is None and settings.last_catch is None:
            return self.projector.fitted[TERMINAL_YEAR].catch
        return median(self.in_each_replicate(lambda path, state: path[self.year - 1].catch))

    def within_limits(self, catch, previous):
        if previous > 0 and self.rule.max_increase is not None:
            catch = min(catch, previous * (1 + self.rule.max_increase))
        if previous > 0 and self.rule.max_decrease is not None:
            catch = max(catch, previous * (1 - self.rule.max_decrease))
        return catch

    def limited_plan(self):
        """Steps 1 to 3: the order of each year of the advice."""
        ruled = self.ruled()
        previous = self.previous_catch()
        plan = []
        for _ in range(self.rule.years):
            catch = self.mean_catch([*plan, ruled])
            limited = self.within_limits(catch, previous)
            plan.append(ruled if limited == catch else self.order_taking(plan, limited))
            previous = self.mean_catch(plan)
        return plan

    def risk(self, plan, as_quota):
        if as_quota and self.rule.gives == "f":
            plan = [*(("catch", catch) for catch in self.catches(plan)), plan[-1]]
        requirement = self.rule.requirement
        return self.projector.risk(self.projector.paths(plan, requirement.years[-1]), requirement)

    def safe_factor(self, plan):
        """Step 4: the highest factor on the plan that meets the requirement."""

        def is_safe(factor):
            tried = plan if factor == 1 else self.rising_no_faster(lowered(plan, factor))
            return self.risk(tried, self.rule.risk_as_quota) <= self.rule.requirement.allowed

        if self.rule.requirement is None or is_safe(1):
            return 1
        if not is_safe(0):
            return 0
        safe, unsafe = 0, 1
        for _ in range(40):
            middle = (safe + unsafe) / 2
            if is_safe(middle):
                safe = middle
            else:
                unsafe = middle
        return safe

    def rising_no_faster(self, plan):
        """Within step 4, `max_increase` holds again among the years of the advice."""
        if self.rule.max_increase is None or self.rule.gives == "catch":
            return plan
        held = plan[:1]
        for order in plan[1:]:
            most = self.mean_catch(held) * (1 + self.rule.max_increase)
            is_too_much = 0 < most < self.mean_catch([*held, order])
            held.append(self.order_taking(held, most) if is_too_much else order)
        return held

    def check_yielded(self, plan):
        """Step 5: at least half of the replicates must yield an advised catch."""
        for place, (kind, value) in enumerate(plan):
            if kind == "catch" and median_high(self.projector.last_yields(plan[: place + 1])) < value * (
                1 - 1e-9
            ):
                raise NoAdvice("the catch cannot be taken")

    def later_order(self, path, year, state):
        """Steps 1 to 3 in a year after the advice, from one replicate's own stock."""
        order = self.read(path, year, state)
        catch = self.catch_of(order, path, year, state)
        limited = self.within_limits(catch * (1 - (self.rule.buffer or 0)), path[year - 1].catch)
        return order if limited == catch else ("catch", limited)


def lowered(plan, factor):
    return [(kind, factor * value) for kind, value in plan]
