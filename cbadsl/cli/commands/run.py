"""`cbadsl run`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cbadsl.cli import options, report_options, terminal
from cbadsl.cli.usage import FAILED
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


def command(
    file: options.File,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: NAME-results.")
    ] = None,
    overrides: options.Overrides = None,
    scenario: options.Scenario = None,
    all_scenarios: Annotated[
        bool,
        typer.Option(
            "--all-scenarios", help="Run the file as it is and under each scenario, and compare them."
        ),
    ] = False,
    analyses: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="ANALYSIS,...",
            help="profile, mcmc, bootstrap, retro, jitter, hindcast, selftest, osa, leaveout, influence.",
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
    templates: report_options.Templates = None,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Run again on each save, and refresh the report in the browser."),
    ] = False,
) -> None:
    """Fit the model, give catch advice, and write results.json and report.html."""
    from cbadsl.cli.runs import Job, run_one, run_scenarios
    from cbadsl.estimation.settings import Settings
    from cbadsl.report.render import check_options

    for name, is_given in (("--scenario", bool(scenario)), ("--watch", watch)):
        if all_scenarios and is_given:
            cause = msg("give `{name}` or `{other}`, not both", name=name, other="--all-scenarios")
            raise error("bad-option", cause)
    path, is_example = options.find_stock(file)
    settings = Settings(
        seed=seed,
        backend=backend.value,
        analyses=options.words(analyses),
        jobs=jobs,
        scheduler=scheduler,
        language=terminal.chosen_language(),
        bundled_example=is_example,
    )
    job = Job(settings, ("html", *options.words(formats)), templates)
    check_options(job.formats, templates)
    folder = out or _default_folder(file, "scenarios" if all_scenarios else scenario)
    if watch:
        from cbadsl.cli.watch import Watch

        Watch(file, lambda: options.load(file, scenario, overrides, found=path), folder, job, lang).run()
        return
    model = options.load(file, scenario, overrides, found=path)
    if all_scenarios:
        others = {name: options.load(file, name, overrides, found=path) for name in model.spec.scenarios}
        runs = run_scenarios(model, others, folder, job)
    else:
        runs = [run_one(model, folder, job)]
    if any(results.failure for results in runs):
        raise typer.Exit(FAILED)


def _default_folder(file: Path, scenario: str | None) -> Path:
    if scenario:
        return Path(f"{file.stem}-{scenario}-results")
    return Path(f"{file.stem}-results")
