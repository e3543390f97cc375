"""What a results.json and a report hold, in a form that two releases can be compared in."""

import csv
import re
from fnmatch import fnmatchcase

# A path names a place in results.json, as in `reference_points/target/f` or `advice/cba/catch`.
# These describe the search or the computer rather than the stock. A Markov chain magnifies a processor's rounding.
NOT_REPEATABLE = (
    "provenance/*",
    "fit/iterations",
    "fit/max_gradient",
    "*/solver/*",
    "*/mcmc/*",
    "warnings/mcmc-*",
)
# These rest on the random draws of a projection. Any other draws, as of a bootstrap or Catch-MSY, are repeatable.
PROJECTED = (
    "advice/*/f",
    "advice/*/catch",
    "advice/*/capped_catch",
    "advice/*/risk",
    "advice/*/by_age/*",
    "advice/*/simulation_error/*",
    "risk_curves/*/f",
    "risk_curves/*/risk",
    "risk_curves/*/catch",
    "*projection*/redrawn",
    "*projection*/options/*",
    "published/*/figures/probability(*",
    "published/*/figures/projected_*",
    "published/*/figures/control_rule.*",
    "warnings/imprecise-catch",
)
# These are wording, or lists that follow from it. Only their presence is promised.
PROSE = ("equations", "warnings", "defaults", "inputs")
# The simulated figures that are compared, within their simulation error.
SIMULATED = (
    "advice/*/catch",
    "advice/*/f",
    "*projection*/options/*/ssb/mean",
    "*projection*/options/*/catch/mean",
)


def matches(path, patterns):
    """`*` stands for any text; brackets stand for themselves."""
    return any(fnmatchcase(path, pattern.replace("[", "[[]")) for pattern in patterns)


def is_sentence(value):
    return isinstance(value, dict) and set(value) == {"template", "values"}


def places(value, path=""):
    """Every (path, value) in a results.json. A row of a list goes by its `name`, or else by its position."""
    if path:
        yield path, value
    if is_sentence(value) or path in PROSE:
        return
    if isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, list) and any(isinstance(row, dict) for row in value):
        parts = [(_row_name(row, position), row) for position, row in enumerate(value)]
    else:
        return
    for name, part in parts:
        yield from places(part, f"{path}/{name}" if path else name)


def _row_name(row, position):
    name = row.get("name") if isinstance(row, dict) else None
    return name if isinstance(name, str) else position


def is_numeric(value):
    """Whether this is a number, or an array of numbers with or without gaps."""
    if isinstance(value, list):
        return bool(value) and all(cell is None or is_numeric(cell) for cell in value)
    return isinstance(value, int | float)


def repeatable_numbers(results, *, projected=False):
    """By path, the numbers and arrays that a later release must give again. A warning is `warnings/CODE`, with 1.

    With `projected`, those that rest on a projection's draws are among them.
    """
    left_out = NOT_REPEATABLE
    if "projection" in results and not projected:
        left_out += PROJECTED
    return {
        path: value
        for path, value in values_by_path(results).items()
        if is_numeric(value) and not matches(path, left_out)
    }


def values_by_path(results):
    warnings = {f"warnings/{warning['code']}": 1 for warning in results["warnings"]}
    return dict(places(results)) | warnings


def simulated_figures(results):
    """By path, the advice from a projection, and the mean of each projection in its final year."""
    if "projection" not in results:
        return {}
    return {
        path: value[-1] if isinstance(value, list) else value
        for path, value in places(results)
        if is_numeric(value) and matches(path, SIMULATED)
    }


def sentences(value):
    """The template of every stored sentence, and of those inside it."""
    if is_sentence(value):
        yield value["template"]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for part in value:
            yield from sentences(part)


def report_contents(folder):
    """The files that a report wrote, each with its count of numbers if it is a table."""
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith(".")]
    return {path.relative_to(folder).as_posix(): _count_numbers(path) for path in files}


def _count_numbers(path):
    if path.suffix != ".csv":
        return 0
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    return sum(bool(re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", cell)) for cell in cells)
