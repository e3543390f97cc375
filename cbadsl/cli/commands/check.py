"""`cbadsl check`"""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.model.model import Model

_WIDTH = 100


def command(
    file: options.File,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Check a file and audit its data without fitting, and say how each table was read."""
    from cbadsl.advice.rules.unfitted_rules import rule_warnings
    from cbadsl.analyses.requests import check_analyses
    from cbadsl.backends.numpy.model import NumpyModel
    from cbadsl.backends.numpy.start_check import check_start
    from cbadsl.checks.data.acknowledged import reason_for

    model = options.load(file, scenario, overrides)
    check_analyses(model)
    numpy = NumpyModel(model)
    check_start(numpy)
    _say_how_tables_were_read(model)

    acknowledged = {}
    open_warnings = []
    for warning in dict.fromkeys([*model.warnings, *rule_warnings(numpy)]):
        reason = reason_for(model, warning, terminal.language())
        if reason is None:
            open_warnings.append(warning)
        else:
            acknowledged[warning] = reason
    for warning in open_warnings:
        terminal.say("\n" + warning.render(terminal.language(), warning=True))
    for warning, reason in acknowledged.items():
        terminal.say()
        terminal.say(msg("acknowledged[{code}]: {warning}", code=warning.code, warning=warning.message))
        terminal.say(f"  = {reason}")

    summary = msg(
        "{file} is valid. Parameters: {parameters}; likelihood components: {terms}; warnings: {warnings}.",
        file=file.name,
        parameters=len(model.start),
        terms=len(model.terms),
        warnings=len(open_warnings),
    )
    terminal.say("\n" + terminal.text(summary))


def _say_how_tables_were_read(model: Model) -> None:
    for name, table in dict.fromkeys((read.name, read.table) for read in model.tables):
        terminal.say(f"{name}: {table.name}")
        how = "; ".join(terminal.text(line) for line in table.how)
        terminal.say(textwrap.fill(how, _WIDTH, initial_indent="  ", subsequent_indent="  "))
