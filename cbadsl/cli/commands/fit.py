"""`cbadsl fit`"""

from __future__ import annotations

import typer

from cbadsl.cli import options, terminal
from cbadsl.cli.usage import FAILED


def command(
    file: options.File,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    lang: options.Lang = None,
) -> None:
    """Fit the model and print its estimates with standard errors. It gives no advice and writes nothing."""
    from cbadsl.assessment.fit_checks import check_fit
    from cbadsl.cli.estimates import print_estimates, print_warnings, refuse_without_likelihood
    from cbadsl.estimation.fitted import fit_model
    from cbadsl.estimation.reweighting import reweighted
    from cbadsl.estimation.settings import RunFailure, Settings

    model = options.load(file, scenario, overrides, advice=False)
    refuse_without_likelihood(model)
    with terminal.progress() as progress:
        fitted = reweighted(
            fit_model(model, Settings(language=terminal.chosen_language(), progress=progress))
        )
    try:
        check_fit(fitted)
    except RunFailure as failure:
        terminal.complain(failure.problem.render(terminal.language()))
        print_warnings(fitted)
        raise typer.Exit(FAILED) from None
    print_estimates(fitted)
    print_warnings(fitted)
