"""Numbers that a release got wrong. Correcting a wrong result breaks no promise, but each is listed here.

A correction names a frozen file, with its scenario if any ("stocks/caballa:sound"), and says what is now expected
at each place in results.json. A failing test prints the places. The first place that matches is used.

- A number is today's value. It is compared as the old one was: closely, or within the simulation error.
- `Within(0.01)` lets the old numbers move by 1%. Use it, with `*` in the place, for all that follows from a corrected
  number, and give that number itself its value.
- `GONE` is for a number that is no longer given, or a warning: its place is "warnings/CODE".
- A run that used to fail and now succeeds, or the reverse, has the place "failure", with today's code or None.

A place that corrects nothing fails a test, so the table cannot go stale.
"""

from typing import NamedTuple

GONE = "gone"
# The random numbers of projections changed once, after release 1. No other release may join this list.
OTHER_RANDOM_STREAMS = ("release_1",)

# A default that is now written another way, and has its old value in each file that gave a right answer.
RESPELT_DEFAULTS = {
    "floor = 0.1 / count(observed, over = age)": "floor = 0.1 / count(observed, over = _classes(observed))",
    "biomass / sum(_unfished_ages * growth.stock[year = first_year], over = age),": (
        "biomass / (when _is_divided then _per_first_recruit(model.biomass, 0) / 1 fish "
        "else sum(_unfished_ages * growth.stock[year = first_year], over = age)),"
    ),
}


class Within(NamedTuple):
    share: float


class Correction(NamedTuple):
    release: str
    run: str
    reason: str
    expected: dict


MEAN_F_AT_AGE = (
    "The selectivity of a cohort analysis was a mean of yearly ratios, so it was not the pattern of the mean F at age. "
    "The new values of F are from a hand calculation of spawning biomass per recruit."
)

CORRECTIONS = [
    Correction(
        "release_1",
        "stocks/starters/cohort_analysis",
        MEAN_F_AT_AGE,
        {
            "reference_points/target/f": 0.248206,
            "reference_points/limit/f": 0.613473,
            "reference_points/*/f_se": Within(0.16),
            "reference_points/*": Within(0.002),
            "equilibrium/*": Within(0.002),
            "control_rule/*": Within(0.002),
            "advice/*/f": Within(0.002),
        },
    ),
    Correction(
        "release_1",
        "stocks/starters/cohort_analysis:untuned",
        MEAN_F_AT_AGE,
        {
            "reference_points/target/f": 0.246951,
            "reference_points/limit/f": 0.607555,
            "reference_points/*": Within(0.002),
        },
    ),
]
