"""Running a model into a folder, alone or beside its scenarios."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from cbadsl.assessment.pipeline import RunOutput, assess_model
from cbadsl.assessment.reporting import render, render_comparison
from cbadsl.cli import report_options, terminal
from cbadsl.cli.summary import print_summary
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.report.render import SHEET
from cbadsl.results.folder import OutputFolder, results_file
from cbadsl.results.run import Results

_OFFICE_FORMATS = ("docx", "xlsx")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    """What is to be done with each model: how it is run, and how its report is written."""

    settings: Settings
    formats: tuple[str, ...]
    templates: Path | None

    def main_files(self, stem: str) -> list[str]:
        """The files that may be open in another program, and so are checked before the work starts."""
        files = [f"{stem}.html"]
        for kind in _OFFICE_FORMATS:
            if kind in self.formats or "all" in self.formats:
                files.append(f"{stem}.{kind}")
        return files

    def files_of_run(self) -> list[str]:
        """Those files, for one run."""
        sheets = [name for name in self.main_files(SHEET) if not name.endswith(".xlsx")]
        return ["results.json", *self.main_files("report"), *sheets]


def run_one(model: Model, path: Path, job: Job) -> Results:
    """Assesses a model, writes its results and its report, and prints the summary."""
    with terminal.progress() as progress:
        output = write_run(model, path, job, progress)
    say_run(output.results, path)
    return output.results


def write_run(model: Model, path: Path, job: Job, progress: Callable[[Message], None]) -> RunOutput:
    """Assesses a model and writes its folder. It gives the results with every file that it wrote."""
    folder = OutputFolder(path)
    folder.check(job.files_of_run())
    output = assess_model(model, replace(job.settings, out=path, progress=progress))
    files = results_file(output.results.to_json()) | output.files
    progress(msg("Writing the report"))
    try:
        report = render(output.results, formats=job.formats, templates=job.templates)
    except Exception:
        # The results may have taken long, and `cbadsl report` can write them up once the template is mended.
        folder.write(files)
        raise
    folder.write(files | report)
    return replace(output, files=files | report)


def say_run(results: Results, path: Path) -> None:
    """Prints the summary of a run, and where its report is."""
    print_summary(results, terminal.language())
    terminal.say(msg("Advice sheet: {file}", file=str(path / f"{SHEET}.html")))
    terminal.say(msg("Report: {file}", file=str(path / "report.html")))


def run_scenarios(base: Model, scenarios: dict[str, Model], path: Path, job: Job) -> list[Results]:
    """Runs each model into a folder of its own inside `path`, and writes their comparison beside those."""
    if not scenarios:
        hint = msg("add one, as in `scenario higher_m {{ mortality.natural = 0.4 }}`")
        raise error("no-scenarios", msg("the file has no scenarios"), None, hint)
    models: dict[str, Model] = {}
    for name, model in (("base", base), *scenarios.items()):
        name = _free_folder_name(name, models)
        models[name] = model
        OutputFolder(path / name).check(job.files_of_run())
    report_options.refuse_another_run(path)
    OutputFolder(path).check(job.main_files("comparison"))
    runs = {}
    for name, model in models.items():
        runs[name] = run_one(model, path / name, job)
        terminal.say()
    OutputFolder(path).write(render_comparison(runs, formats=job.formats, templates=job.templates))
    report_options.say_comparison(runs)
    terminal.say(msg("Report: {file}", file=str(path / "comparison.html")))
    return list(runs.values())


def _free_folder_name(name: str, taken: Iterable[str]) -> str:
    """A name that Windows allows. There, folders that differ only in case are one folder."""
    in_lower_case = {other.lower() for other in taken}
    while name.lower() in in_lower_case or _WINDOWS_DEVICE.fullmatch(name):
        name += "_"
    return name
