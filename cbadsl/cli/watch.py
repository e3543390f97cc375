"""`cbadsl run --watch`: a run after each save, shown in the terminal and in the browser."""

from __future__ import annotations

import gc
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cbadsl._resources import example_for
from cbadsl.assessment.pipeline import RunOutput
from cbadsl.cli import terminal
from cbadsl.cli.runs import Job, say_run, write_run
from cbadsl.language.encoding import read_source
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.results.folder import RESULTS_FILE
from cbadsl.results.run import Results
from cbadsl.spec.blocks.analyses import ANALYSES, unknown_analysis
from cbadsl.watching.inputs import Inputs
from cbadsl.watching.moves import moves
from cbadsl.watching.page import Page
from cbadsl.watching.server import open_in_browser, serving

_SECONDS_BETWEEN_CHECKS = 0.5


class _SavedAgain(BaseException):
    """Ends a run whose files have changed under it. Like Ctrl+C, it is no fault, and nothing on the way handles it."""


class Watch:
    """Runs a file again and again. `load` reads it afresh each time, and `lang` is the option `--lang`."""

    def __init__(
        self, file: Path, load: Callable[[], Model], folder: Path, job: Job, lang: str | None
    ) -> None:
        self._file = file
        self._load = load
        self._folder = folder
        self._job = job
        self._lang = lang
        self._page = Page(terminal.language(), msg("Running…"), is_running=True)
        self._last_good: Results | None = None
        self._written = {RESULTS_FILE}

    def run(self) -> None:
        """Goes on until Ctrl+C."""
        self._refuse_what_no_save_can_mend()
        with suppress(KeyboardInterrupt), serving(lambda: self._page) as address:
            terminal.say(msg("The report follows each save at {address} (Ctrl+C to stop).", address=address))
            open_in_browser(address)
            while True:
                inputs = self._run_once()
                # A graph is full of cycles, and the collector seldom runs by itself in a command.
                gc.collect()
                saved = msg("Saved: {files}. Running…", files=[path.name for path in inputs.wait_for_save()])
                terminal.say()
                terminal.say(saved)
                self._page = replace(self._page, status=saved, is_running=True)
        terminal.say(msg("The watch has ended."))

    def _refuse_what_no_save_can_mend(self) -> None:
        if example_for(self._file):
            hint = msg("copy it out with `cbadsl new {name}`, and watch the copy", name=self._file.stem)
            raise error(
                "bad-option",
                msg("a bundled example cannot be edited, so there is nothing to watch"),
                None,
                hint,
            )
        if not self._file.is_file():
            # This raises the usual error.
            read_source(self._file)
        for name in self._job.settings.analyses:
            if name not in ANALYSES:
                raise unknown_analysis(name)

    def _run_once(self) -> Inputs:
        """Makes a run and shows how it ended. It gives the files on which that outcome rests."""
        inputs = Inputs()
        try:
            with inputs.recording():
                output = self._write_run(inputs)
        except _SavedAgain:
            pass
        except InputError as raised:
            self._show_error(raised.render(terminal.language()))
        except Exception:
            # A fault of ours, which the next edit may well avoid.
            self._show_error(traceback.format_exc())
        else:
            self._written.update(output.files)
            self._show_run(output)
        inputs.forget(self._folder / name for name in self._written)
        return inputs

    def _write_run(self, inputs: Inputs) -> RunOutput:
        # The file's `lang` may have been edited.
        terminal.choose_language(self._lang, self._file)
        job = replace(self._job, settings=replace(self._job.settings, language=terminal.chosen_language()))
        if job.templates:
            inputs.add_templates(job.templates)
        model = self._load()
        last_check = time.monotonic()
        with terminal.progress() as show:

            def progress(message: Message) -> None:
                nonlocal last_check
                show(message)
                if time.monotonic() - last_check > _SECONDS_BETWEEN_CHECKS:
                    if inputs.saved():
                        raise _SavedAgain
                    last_check = time.monotonic()

            return write_run(model, self._folder, job, progress)

    def _show_run(self, output: RunOutput) -> None:
        results = output.results
        report = output.files["report.html"].decode()
        language = results.stock.language or terminal.language()
        say_run(results, self._folder)
        failure = results.failure
        if failure:
            if self._last_good is None:
                self._page = replace(self._page, report=report)
            self._put_error_on_page(Problem(failure.code, failure.text, None, failure.hint).render(language))
            return

        if self._last_good is not None:
            terminal.say_table(moves(self._last_good, results, terminal.language()), "<>>>")
        status = msg("Up to date at {time}.", time=time.strftime("%H:%M:%S"))
        self._page = Page(language, status, report, moves(self._last_good, results, language))
        self._last_good = results

    def _show_error(self, text: str) -> None:
        terminal.complain(text)
        self._put_error_on_page(text)

    def _put_error_on_page(self, text: str) -> None:
        status = msg("The run failed. Correct the files and save them.")
        if self._last_good is not None:
            status = msg(
                "The run failed. This report is the last good one, and is not of the files as they are now."
            )
        self._page = Page(terminal.language(), status, self._page.report, error=text)
