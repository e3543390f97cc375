"""`cbadsl check`"""

from __future__ import annotations

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg


def command(
    file: options.File,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Check a file and its data without fitting, and say how each table was read."""
    from cbadsl.backends.numpy_model import NumpyModel
    from cbadsl.backends.start_check import check_start

    model = options.load(file, scenario, overrides)
    check_start(NumpyModel(model))
    for name, table, _ in model.context.evaluator.found.tables:
        terminal.say(f"{name}: {table.name}")
        for sentence in table.how:
            terminal.say(f"  {terminal.text(sentence)}")
    for warning in model.warnings:
        terminal.say("\n" + warning.render(terminal.language(), warning=True))
    summary = msg(
        "{file} is valid. Parameters: {parameters}; likelihood components: {terms}; warnings: {warnings}.",
        file=file.name,
        parameters=len(model.start),
        terms=len(model.terms),
        warnings=len(model.warnings),
    )
    terminal.say("\n" + terminal.text(summary))
