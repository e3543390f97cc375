"""`cbadsl compare`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, report_options, terminal
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="DIR", help="Folders of saved runs. The first is the baseline.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("comparison-results"),
    lang: options.Lang = None,
    formats: report_options.Formats = None,
    templates: report_options.Templates = None,
) -> None:
    """Compare saved runs: their trajectories, what changed in the inputs, and what that did to the advice."""
    from cbadsl.assessment.reporting import render_comparison
    from cbadsl.assessment.results_file import read_saved_run
    from cbadsl.report.render import check_options
    from cbadsl.results.folder import OutputFolder
    from cbadsl.results.saved import labels_of

    wanted = options.words(formats) or ("html",)
    check_options(wanted, templates)
    found = [read_saved_run(run) for run in runs]
    terminal.choose_language(lang or found[0].stock.language)
    if len(runs) < 2:
        raise error("too-few-runs", msg("a comparison needs at least two runs"))
    report_options.refuse_another_run(out)
    labelled = dict(zip(labels_of(runs), found, strict=True))
    with report_options.without_traceback(runs):
        files = render_comparison(labelled, language=terminal.language(), formats=wanted, templates=templates)
    OutputFolder(out).write(files)
    report_options.say_comparison(labelled)
    report_options.say_written(out, files)
