"""Running a model into a folder, alone or beside its scenarios."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cbadsl.assessment.pipeline import assess
from cbadsl.cli import report_options, terminal
from cbadsl.cli.summary import print_summary
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.report.render import render, render_comparison
from cbadsl.results.folder import OutputFolder, results_file

Results = dict[str, Any]

_OFFICE_FORMATS = ("docx", "xlsx")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d", re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    settings: Settings
    formats: tuple[str, ...]
    templates: Path | None

    def main_files(self, stem: str) -> list[str]:
        kinds = [kind for kind in _OFFICE_FORMATS if kind in self.formats or "all" in self.formats]
        return [f"{stem}.{kind}" for kind in ("html", *kinds)]


def run_one(model: Model, path: Path, job: Job) -> Results:
    folder = OutputFolder(path)
    folder.check(["results.json", *job.main_files("report")])
    with terminal.progress() as progress:
        files: dict[str, bytes] = {}
        results = assess(model, replace(job.settings, out=path, progress=progress), files)
        progress(msg("Writing the report"))
        try:
            report = render(results, formats=job.formats, templates=job.templates)
        except Exception:
            # The results may have taken long, and `cbadsl report` can write them up once the template is mended.
            folder.write(results_file(results) | files)
            raise
        folder.write(results_file(results) | files | report)
    print_summary(results, terminal.language())
    terminal.say(msg("Report: {file}", file=str(path / "report.html")))
    return results


def run_scenarios(base: Model, scenarios: dict[str, Model], path: Path, job: Job) -> list[Results]:
    """Each run has a folder of its own inside `path`, and their comparison lies beside those."""
    if not scenarios:
        hint = msg("add one, as in `scenario higher_m {{ mortality.natural = 0.4 }}`")
        raise error("no-scenarios", msg("the file has no scenarios"), None, hint)
    models: dict[str, Model] = {}
    for name, model in (("base", base), *scenarios.items()):
        # Folders that differ only in case are one folder on Windows.
        while name.lower() in map(str.lower, models) or _WINDOWS_DEVICE.fullmatch(name):
            name += "_"
        models[name] = model
        OutputFolder(path / name).check(["results.json", *job.main_files("report")])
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
