"""`cbadsl bridge`"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cbadsl.cli import options, report_options, terminal
from cbadsl.cli.usage import FAILED
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.model.model import Model


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The .stock file of the earlier assessment.")],
    file: Annotated[Path, typer.Argument(metavar="NEW", help="The .stock file of the later assessment.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("bridge-results"),
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANGE,...", help="Make these changes first. Default: revised,year,new,settings."
        ),
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Name the changes, and fit nothing.")] = False,
    old_scenario: options.Scenario = None,
    new_scenario: options.Scenario = None,
    old_set: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS=VALUE", help="Change a value of the old file. Repeatable."),
    ] = None,
    new_set: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS=VALUE", help="Change a value of the new file. Repeatable."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**32 - 1, metavar="N", help="Take this seed for every random draw."),
    ] = None,
    lang: options.Lang = None,
    formats: report_options.Formats = None,
    templates: report_options.Templates = None,
) -> None:
    """Go from an earlier assessment to a later one a change at a time, and show what each did to the advice."""
    from cbadsl.bridge.analysis import bridge
    from cbadsl.cli.runs import Job
    from cbadsl.estimation.settings import Settings
    from cbadsl.report.bridge.pages import bridge_document, cautions
    from cbadsl.report.render import check_options, document_files
    from cbadsl.report.text import plain
    from cbadsl.results.bridge import BRIDGE_FILE
    from cbadsl.results.folder import OutputFolder, json_file

    job = Job(
        Settings(seed=seed, language=terminal.language()), options.words(formats) or ("html",), templates
    )
    check_options(job.formats, templates)
    old_model = options.load(old, old_scenario, old_set)
    new_model = options.load(file, new_scenario, new_set)
    if only_list:
        _say_changes(old_model, new_model, options.words(order))
        return
    report_options.refuse_another_run(out)
    folder = OutputFolder(out)
    folder.check([BRIDGE_FILE, *job.main_files("bridge")])

    with terminal.progress() as progress:
        found = bridge(old_model, new_model, replace(job.settings, progress=progress), options.words(order))
    document = bridge_document(found, terminal.language())
    files = {BRIDGE_FILE: json_file(found.to_json())}
    try:
        files |= document_files(document, "bridge", job.formats, templates)
    finally:
        # The steps may have taken long, so a faulty template does not lose them.
        folder.write(files)
    report_options.say_tables(document, "summary", "reference_points")
    for caution in cautions(found):
        terminal.say(plain(caution, document.language))
    terminal.say(msg("`--order` sets the order of the changes, and `--list` names them."))
    report_options.say_written(out, files)
    if any(step.failure for step in found.steps):
        raise typer.Exit(FAILED)


def _say_changes(old: Model, new: Model, order: tuple[str, ...]) -> None:
    from cbadsl.bridge.changes import Differences
    from cbadsl.bridge.steps import in_order

    changes = in_order(Differences(old, new, terminal.language()).changes, order)
    if not changes:
        terminal.say(msg("The two assessments have the same data and settings."))
    for change in changes:
        terminal.say(f"{change.name}  ({terminal.text(change.title)})")
        for detail in change.details:
            terminal.say(f"    {terminal.text(detail)}")
