"""What `cbadsl fit` prints: the estimates and the yearly series, with their standard errors."""

from __future__ import annotations

from cbadsl.assessment.fit_checks import all_warnings
from cbadsl.checks.data.acknowledged import reason_for
from cbadsl.cli import terminal
from cbadsl.cli.fit_line import fit_line
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.recording.encoding import shown_unit
from cbadsl.recording.fit import describe_fit, describe_series
from cbadsl.report.digits import rounded
from cbadsl.results.fit import FitSummary
from cbadsl.spec.blocks.population import SpawningBlock

_DIGITS = 5
Row = list[Message | str]


def refuse_without_likelihood(model: Model) -> None:
    if not model.terms:
        raise error(
            "nothing-fitted", msg("this model has no likelihood to fit"), None, msg("use `cbadsl run`")
        )


def print_estimates(fitted: Fitted) -> None:
    """Prints each estimate, each series by year, and then how the search ended."""
    fit = describe_fit(fitted)
    assert fit is not None
    _print_parameters(fit)
    _print_series(fitted)
    terminal.say_table([(msg("Fit"), fit_line(fit))], "<<")


def print_warnings(fitted: Fitted) -> None:
    """Prints each warning that is not acknowledged."""
    language = terminal.language()
    for warning in all_warnings(fitted):
        if reason_for(fitted.model, warning, language) is None:
            terminal.say(Problem(warning.code, warning.message).render(language, warning=True))


def _print_parameters(fit: FitSummary) -> None:
    if not fit.parameters:
        return
    rows: list[Row] = [[msg("Parameter"), msg("Estimate"), msg("Standard error"), msg("Unit")]]
    for address, own in fit.parameters.items():
        standard_error = msg("At a bound") if own.at_bound else rounded(own.se, _DIGITS)
        rows.append([address, rounded(own.value, _DIGITS), standard_error, own.unit])
    terminal.say_table(rows, "<>><")
    terminal.say()


def _print_series(fitted: Fitted) -> None:
    """The columns have the names that they have in results.json, and their units beneath."""
    yearly = describe_series(fitted)
    if yearly.series is None:
        return
    columns: list[Row] = [[msg("Year"), "", *map(str, yearly.series.year)]]
    for name, values in yearly.series.by_name.items():
        unit = _unit_of(fitted, name)
        columns.append([name, unit, *(rounded(value, _DIGITS) for value in values)])
        if name in yearly.standard_errors:
            errors = yearly.standard_errors[name].tolist()
            columns.append([f"{name}_se", unit, *(rounded(value, _DIGITS) for value in errors)])
    terminal.say_table(list(zip(*columns, strict=True)), ">" * len(columns))
    terminal.say()


def _unit_of(fitted: Fitted, name: str) -> str:
    """Spawning output that has a unit of its own, such as eggs, is held as if it were tonnes."""
    own_units = [block.unit for block in fitted.model.spec.all(SpawningBlock) if block.unit]
    if name == "ssb" and own_units:
        return own_units[0]
    return shown_unit(fitted, fitted.model.series[name])
