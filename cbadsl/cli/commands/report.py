"""`cbadsl report`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, report_options, terminal
from cbadsl.language.messages import msg


def command(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its results.json.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: the run's folder.")
    ] = None,
    lang: options.Lang = None,
    formats: report_options.Formats = None,
    templates: report_options.Templates = None,
) -> None:
    """Write a saved run's report again, in another language or format, without refitting."""
    from cbadsl.assessment.reporting import render
    from cbadsl.assessment.results_file import read_saved_run
    from cbadsl.report.render import check_options
    from cbadsl.results.folder import OutputFolder
    from cbadsl.results.saved import results_path

    wanted = options.words(formats) or ("html",)
    check_options(wanted, templates)
    results = read_saved_run(run)
    own_folder = results_path(run).parent
    terminal.choose_language(lang or results.stock.language)
    folder = out or own_folder
    if folder.resolve() != own_folder.resolve():
        report_options.refuse_another_run(folder)
    with report_options.without_traceback([run]):
        files = render(results, language=terminal.language(), formats=wanted, templates=templates)
    OutputFolder(folder).write(files, keep_others=True)
    if results.failure:
        terminal.say(msg("This assessment failed, and gives no catch advice."))
    report_options.say_written(folder, files)
