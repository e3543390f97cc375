"""Changes a made-up stock in ways that leave its F at age and its catches as they are."""

from copy import deepcopy
from random import Random

from tests.oracle.future import discard_counts, fitted_f, retained_counts, weight_counts
from tests.oracle.stock import TERMINAL_YEAR, YEARS, Ages


def is_only_fitted(source):
    return source.change_year is None and source.assumption is None


def scramble(source, years, matters, random):
    """Gives another value to each cell of which `matters(year, age)` is false."""
    if source is None:
        return
    for year in years:
        cells = enumerate(source.fitted[year])
        source.fitted[year] = [
            x if matters(year, age) else round(random.uniform(0.1, 1), 2) for age, x in cells
        ]


def scramble_idle_cells(fleet, years, random):
    """A selectivity means nothing in a year with no fishing, a weight nothing at an age with no landings."""
    before = deepcopy(fleet)

    def matters(counts):
        def in_cell(year, age):
            if any(counts(before, other, age) for other in YEARS):
                return counts(before, year, age)
            # A later selectivity may reach an age that was never caught.
            return fitted_f(before, year)

        return in_cell

    scramble(fleet.selectivity, years, lambda year, age: before.f.fitted[year] != [0], random)
    scramble(fleet.retained, years, matters(retained_counts), random)
    scramble(fleet.discard_mortality, years, matters(discard_counts), random)
    scramble(fleet.weight, years, matters(weight_counts), random)


def close_by_selectivity(fleet, years, random):
    """Writes a closure as a selectivity of 0, beside any f."""
    for year in years:
        if fleet.f.fitted[year] == [0]:
            fleet.f.fitted[year] = [round(random.uniform(0.1, 0.5), 2)]
            fleet.selectivity.fitted[year] = [0] * len(fleet.selectivity.fitted[year])


def trade_f_for_selectivity(fleet, random):
    """Moves a factor from one to the other. Powers of two keep their product exact."""
    for year in YEARS:
        factor = random.choice([1, 2, 4])
        fleet.f.fitted[year] = [factor * f for f in fleet.f.fitted[year]]
        fleet.selectivity.fitted[year] = [cell / factor for cell in fleet.selectivity.fitted[year]]


def with_same_history(stock, seed):
    changed = deepcopy(stock)
    model = changed.model
    random = Random(seed)
    if not isinstance(model, Ages):
        return changed
    # `last_f` and `last_catch` reopen a terminal year in which no fleet fished.
    sets_terminal_year = stock.projection.last_f or stock.projection.last_catch
    is_reopened = sets_terminal_year and not any(fitted_f(fleet, TERMINAL_YEAR) for fleet in model.fleets)
    years = YEARS[:-1] if is_reopened else YEARS
    scramble(
        model.catch_weight, years, lambda year, age: any(fitted_f(own, year) for own in model.fleets), random
    )
    for fleet in model.fleets:
        scramble_idle_cells(fleet, years, random)
        if fleet.takes:
            continue
        # A lone fleet's `total_f` is its f, whatever it selects.
        is_f_reported = len(model.fleets) == 1 and model.mean_f_ages is None
        if random.random() < 0.5 and not fleet.f.change_year and not is_f_reported:
            close_by_selectivity(fleet, years, random)
        # The default summary F is the sum of the fleets' f, and a number for the future gives f its scale.
        is_scale_free = model.mean_f_ages and is_only_fitted(fleet.f) and is_only_fitted(fleet.selectivity)
        if is_scale_free and fleet.fixed_f in (None, "own"):
            trade_f_for_selectivity(fleet, random)
    return changed
