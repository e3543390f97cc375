"""`cbadsl check`"""

from __future__ import annotations

import textwrap

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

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
    for name, table in dict.fromkeys(found[:2] for found in model.context.evaluator.found.tables):
        terminal.say(f"{name}: {table.name}")
        how = "; ".join(map(terminal.text, table.how))
        terminal.say(textwrap.fill(how, _WIDTH, initial_indent="  ", subsequent_indent="  "))
    warnings = {
        w: reason_for(model, w, terminal.language()) for w in [*model.warnings, *rule_warnings(numpy)]
    }
    standing = [warning for warning, reason in warnings.items() if reason is None]
    for warning in standing:
        terminal.say("\n" + warning.render(terminal.language(), warning=True))
    for warning, reason in warnings.items():
        if reason is not None:
            terminal.say()
            terminal.say(msg("acknowledged[{code}]: {warning}", code=warning.code, warning=warning.message))
            terminal.say(f"  = {reason}")
    summary = msg(
        "{file} is valid. Parameters: {parameters}; likelihood components: {terms}; warnings: {warnings}.",
        file=file.name,
        parameters=len(model.start),
        terms=len(model.terms),
        warnings=len(standing),
    )
    terminal.say("\n" + terminal.text(summary))
