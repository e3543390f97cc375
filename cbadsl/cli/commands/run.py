"""`cbadsl run`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, terminal
from cbadsl.language.messages import msg

FAILED = 3


def command(
    file: options.File,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: NAME-results.")
    ] = None,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    analyses: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="ANALYSIS,...",
            help="profile, mcmc, bootstrap, retro, jitter, hindcast, selftest.",
        ),
    ] = None,
    lang: options.Lang = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**32 - 1, metavar="N", help="Take this seed for every random draw."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Workers for replicates. Default: every core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run replicates on a Dask cluster.")
    ] = None,
    backend: Annotated[options.Backend, typer.Option(help="How gradients are run.")] = options.Backend.auto,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="FORMAT,...", help="Also write docx, xlsx, csv, svg, png or all."),
    ] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of templates that replace the report's.")
    ] = None,
) -> None:
    """Fit the model, give catch advice, and write results.json and report.html."""
    from cbadsl.advice.settings import Settings
    from cbadsl.cli.summary import print_summary
    from cbadsl.outputs import OutputFolder, results_file
    from cbadsl.pipeline import assess
    from cbadsl.report.render import check_options, render

    path, is_example = options.find_stock(file)
    model = options.load(file, scenario, overrides, found=path)
    folder = OutputFolder(out or Path("-".join(filter(None, [file.stem, scenario, "results"]))))
    wanted = ["html", *options.words(formats)]
    check_options(wanted, templates)
    folder.check(["results.json", "report.html"])
    with terminal.progress() as progress:
        settings = Settings(
            seed=seed,
            backend=backend.value,
            analyses=options.words(analyses),
            jobs=jobs,
            scheduler=scheduler,
            language=terminal.chosen_language(),
            out=folder.folder,
            bundled_example=is_example,
            progress=progress,
        )
        results = assess(model, settings)
        progress(msg("Writing the report"))
        try:
            report = render(results, formats=wanted, templates=templates)
        except Exception:
            folder.write(results_file(results))
            raise
        folder.write(results_file(results) | report)
    print_summary(results, terminal.language())
    terminal.say(msg("Report: {file}", file=str(folder.folder / "report.html")))
    if "failure" in results:
        raise typer.Exit(FAILED)
