"""Sets the product's results beside the oracle's."""

from dataclasses import dataclass, field
from statistics import median

from tests.oracle import product
from tests.oracle.advice import Adviser, NoAdvice, Projector, lowered
from tests.oracle.future import mean
from tests.oracle.points import BY_DIFFERENCES, equilibrium_year, reference_f
from tests.oracle.populations import history
from tests.oracle.stock import TERMINAL_YEAR, YEARS, Ages
from tests.oracle.writing import STATE_RISKS, condition, written

TOLERANCE = 1e-8
DIFFERENCE_STEP = 1e-5
SAFE_F_STEP = 1e-4


@dataclass
class Verdict:
    """`outcome` is "compared", or why the manual says that there is no advice. A finding is (kind, detail)."""

    outcome: str = "compared"
    numbers: int = 0
    findings: list = field(default_factory=list)

    def same(self, kind, place, found, expected, within=None):
        self.numbers += 1
        if found is None or expected is None:
            agree = found is expected
        else:
            # Rounding can leave 1e-12 t where the answer is 0.
            agree = abs(found - expected) <= (within or TOLERANCE * abs(expected) + 1e-10)
        if not agree:
            self.findings.append((kind, f"{place}: cbadsl {found}, oracle {expected}"))
        return agree


def projection_assumes_f(fleet):
    return fleet.f.assumption is not None and "projection" in fleet.f.assumption.blocks


def ignores_dated_f(fleet):
    is_replaced = fleet.fixed_f not in (None, "own") and not projection_assumes_f(fleet)
    return fleet.f.change_year and (fleet.share or is_replaced)


def expected_refusal(stock):
    """Why the manual says that the file is refused, if it does."""
    model, projection, rule = stock.model, stock.projection, stock.rule
    if rule.kind == "survey" and rule.lag is not None and projection.advice_year - rule.lag > TERMINAL_YEAR:
        return "a rule reads data of a projected year"
    function, number = stock.points["target"]
    written_f = [
        number if function == "given" else None,
        projection.last_f,
        projection.interim_f,
        projection.option_f,
    ]
    if max(f or 0 for f in written_f) > equilibrium_year(stock).max_f:
        return "an F over max_f"
    if not isinstance(model, Ages):
        return None
    scaled = [fleet for fleet in model.fleets if fleet.fixed_f is None]
    if len(scaled) == 1 and (scaled[0].f.change_year or scaled[0].f.assumption):
        return "a dated or assumed f of the one fleet that is scaled"
    if any(fleet.share for fleet in model.fleets) and any(map(projection_assumes_f, scaled)):
        return "an allocation with an assumed f"
    if any(ignores_dated_f(fleet) for fleet in model.fleets):
        return "a dated f that sets no share"
    averaged = {*(stock.average_over or YEARS), *(projection.average_over or ())}
    for fleet in model.fleets:
        if fleet.f.change_year and not all(any(fleet.selectivity.fitted[year]) for year in averaged):
            return "a dated f of a fleet that its selectivity closed"
    return None


def may_be_circular(stock):
    """Whether a catch is projected with recruits that may follow their own year's F.

    They do not if the fish spawn before a pulse of fishing, which cbadsl sees only in some spellings. So the file
    is either refused or compared.
    """
    projection, rule = stock.projection, stock.rule
    if not stock.recruits_may_follow_own_f:
        return False
    at_a_catch = projection.interim_catch or projection.option_catch or rule.gives == "catch"
    allocated = any(fleet.share for fleet in stock.model.fleets)
    limited_later = rule.limits_change and stock.applies_rule_to_later_years
    return bool(at_a_catch or allocated or limited_later or rule.risk_as_quota or rule.lag == 0)


def compare_history(stock, results, verdict):
    fitted = history(stock.model)
    for name in ("ssb", "biomass", "catch", "f"):
        if name == "ssb" and not isinstance(stock.model, Ages):
            continue
        for year, found in zip(YEARS, results["series"][name], strict=True):
            expected = getattr(fitted[year], name)
            if name == "catch" and fitted[year].by_fleet:
                # The catch of past years includes the fleets that are not directed.
                expected = sum(fitted[year].by_fleet)
            verdict.same("history", f"{name}[{year}]", found, expected)


def compare_points(stock, results, verdict):
    """Gives the F of each point that has one, and what the rule reads."""
    year = equilibrium_year(stock)
    points = {"unfished": year.equilibrium(None)["ssb"]}
    for name, (function, number) in stock.points.items():
        found = results["reference_points"][name] or {}
        if function == "b0":
            points[f"{name}.ssb"] = number * points["unfished"]
            verdict.same("reference points", f"{name}.ssb", found.get("ssb"), points[f"{name}.ssb"])
            continue
        f = reference_f(year, function, number)
        within = DIFFERENCE_STEP if function in BY_DIFFERENCES else None
        if verdict.same("reference points", f"{name}.f", found.get("f"), f, within) and within:
            f = found.get("f")
        points[f"{name}.f"] = f
        if f is not None:
            for quantity, expected in year.equilibrium(f).items():
                verdict.same("reference points", f"{name}.{quantity}", found.get(quantity), expected)
    return points


def drawn_states(stock, results):
    """The number of replicates that the product drew in each state of nature."""
    replicates = stock.projection.replicates
    if len(stock.projection.states) == 1:
        return [replicates]
    if "projection" not in results:
        return [1, replicates - 2, 1]
    risks = results["projection"]["options"][0]["risks"]
    low, middle = (round(risks[risk]["ever"] * replicates) for risk in STATE_RISKS)
    return [low, middle - low, replicates - middle]


def compare_row(name, rows, paths, adviser, verdict):
    """One row of the decision table."""
    if name not in rows:
        verdict.findings.append(("projection", f"no row {name}"))
        return
    projector = adviser.projector
    for place, year in enumerate(range(TERMINAL_YEAR + 1, projector.settings.end + 1)):
        outcomes = projector.by_replicate(paths, lambda path, year=year: path[year])
        for column, quantity in {
            "ssb": "ssb",
            "biomass": "biomass",
            "catch": "catch",
            "fishing": "f",
        }.items():
            values = [getattr(outcome, quantity) for outcome in outcomes]
            for statistic in (mean, median):
                found = rows[name][column][statistic.__name__][place]
                where = f"{name}: {statistic.__name__} {column}[{year}]"
                verdict.same("projection", where, found, statistic(values))
    if requirement := adviser.rule.requirement:
        found = rows[name]["requirements"][condition(requirement)]
        verdict.same("projection", f"{name}: risk", found, projector.risk(paths, requirement))


def compare_options(stock, rows, adviser, verdict):
    orders = {"F = 0": ("f", 0)}
    for name in stock.points:
        if adviser.points.get(f"{name}.f") is not None:
            orders[name] = ("f", adviser.points[f"{name}.f"])
    if stock.projection.option_f:
        orders[str(stock.projection.option_f)] = ("f", stock.projection.option_f)
        orders[f"{stock.projection.option_catch} t"] = ("catch", stock.projection.option_catch)
    for name, order in orders.items():
        compare_row(name, rows, adviser.projector.paths([order]), adviser, verdict)


def final_plan(adviser, advice, verdict):
    """The oracle's plan. A search for a safe F stops within 0.01%, so the plan goes on from where it stopped."""
    plan = adviser.limited_plan()
    factor = adviser.safe_factor(plan)
    if 0 < factor < 1 and advice:
        found = advice[adviser.rule.gives] / plan[0][1]
        middle = factor * (1 - SAFE_F_STEP / 2)
        if verdict.same("advice", "safe factor", found, middle, factor * (SAFE_F_STEP / 2 + TOLERANCE)):
            factor = found
    plan = lowered(plan, factor)
    if factor < 1:
        plan = adviser.rising_no_faster(plan)
    adviser.check_yielded(plan)
    return plan


def compare_advice(stock, adviser, plan, advice, verdict):
    rule = adviser.rule
    catches = adviser.catches(plan)
    verdict.same("advice", "year", advice["year"], adviser.year)
    verdict.same("advice", "catch", advice["catch"], catches[0])
    verdict.same("advice", "capped_catch", advice["capped_catch"], min(catches[0], rule.cap or catches[0]))
    by_year = advice["by_year"] if rule.years > 1 else [advice]
    for place, (found, (kind, value)) in enumerate(zip(by_year, plan, strict=True)):
        verdict.same("advice", f"catch[{found['year']}]", found["catch"], catches[place])
        if kind == "f":
            least = adviser.projector.years[adviser.year + place].least_f
            verdict.same("advice", f"f[{found['year']}]", found["f"], max(value, least))
    if rule.requirement:
        verdict.same("advice", "risk", advice["risk"], adviser.risk(plan, rule.risk_as_quota))
        # Release 1 has neither of these.
        if "risk_as_quota" in advice:
            if advice["risk_as_quota"] is not None or not stock.recruits_may_follow_own_f:
                verdict.same("advice", "risk_as_quota", advice["risk_as_quota"], adviser.risk(plan, True))
            unfished = adviser.risk([("f", 0)], False)
            verdict.same("advice", "risk_without_fishing", advice["risk_without_fishing"], unfished)


def compare_results(stock, run, verdict):
    results = run.results
    compare_history(stock, results, verdict)
    if "reference_points" not in results:
        return
    points = compare_points(stock, results, verdict)
    if stock.rule.gives == "f" and points["target.f"] is None:
        raise NoAdvice("the target has no F")
    projector = Projector(stock, drawn_states(stock, results))
    adviser = Adviser(stock.rule, projector, points)
    advice = None if run.failure else results["advice"][0]
    plan = final_plan(adviser, advice, verdict)
    if run.failure:
        return

    rows = {row["name"]: row for row in results["projection"]["options"]}
    compare_advice(stock, adviser, plan, advice, verdict)
    compare_options(stock, rows, adviser, verdict)
    compare_row("cba", rows, projector.paths(plan), adviser, verdict)
    # A buffer is taken off a catch, at which such recruits cannot be projected.
    may_lack_row = stock.recruits_may_follow_own_f and stock.rule.buffer
    if stock.applies_rule_to_later_years and ("control_rule" in rows or not may_lack_row):
        compare_row("control_rule", rows, projector.paths(plan, later=adviser.later_order), adviser, verdict)


def compared(stock, run):
    verdict = Verdict()
    if reason := expected_refusal(stock):
        verdict.outcome = f"refused: {reason}"
        if not run.refusal:
            verdict.findings.append(("not refused", reason))
        return verdict
    if "error[circular]" in (run.refusal or "") and may_be_circular(stock):
        verdict.outcome = "refused: recruits depend on their own year's F"
        return verdict
    if run.refusal:
        verdict.findings.append(("refused", run.refusal))
        return verdict
    try:
        compare_results(stock, run, verdict)
    except NoAdvice as reason:
        verdict.outcome = f"failed: {reason}"
        if not run.failure:
            verdict.findings.append(("did not fail", str(reason)))
    else:
        if run.failure:
            verdict.findings.append(("failed", run.failure["message"]))
    return verdict


def judged(stock, spelling="pieces"):
    """Runs a stock through cbadsl and through the oracle."""
    return compared(stock, product.run(written(stock, spelling)))
