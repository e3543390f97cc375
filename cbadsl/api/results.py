"""A run's results as pandas frames and as files."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cbadsl.assessment.results_file import read_saved_run
from cbadsl.results import run
from cbadsl.results.folder import OutputFolder, results_file

# pandas takes longer to import than a fit takes, so it waits until a frame is wanted.
if TYPE_CHECKING:
    import pandas as pd


class RunFailed(Exception):
    """The fit or a solver failed, so there is no advice. `results` can still be looked at and reported."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results

    def __str__(self) -> str:
        return str(self.results.failure)


def _frame(rows: Mapping[str, Sequence[object]], index: str, columns: list[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name=index), columns=columns)


class Results:
    """What a run found. Masses are in tonnes, and fish in the stock's `numbers` unit."""

    def __init__(
        self, stored: run.Results | Mapping[str, object], files: Mapping[str, bytes] | None = None
    ) -> None:
        self._run = stored if isinstance(stored, run.Results) else run.Results.from_json(stored)
        # What is written beside results.json, such as the posterior's draws.
        self._files = dict(files or {})

    def __repr__(self) -> str:
        parts = [self._run.stock.title]
        for advice in self._run.advice:
            if advice.catch is not None:
                parts.append(f"{advice.name} {advice.year}: {advice.catch:,.0f} t")
        if self.failure:
            parts.append(self.failure)
        return f"<{'; '.join(parts)}>"

    @property
    def failure(self) -> str | None:
        """Why the run failed; None if it did not."""
        return self._run.failure.message if self._run.failure else None

    @property
    def objective(self) -> float | None:
        """The objective at the estimates; None for a model with no fit."""
        return self._run.fit.objective if self._run.fit else None

    @property
    def components(self) -> pd.Series:
        """Each term of the objective."""
        import pandas as pd

        components = self._run.fit.components if self._run.fit else {}
        return pd.Series(dict(components), dtype=float, name="value")

    @property
    def parameters(self) -> pd.DataFrame:
        """By address: value, se, unit, lower, upper, at_bound."""
        parameters = self._run.fit.parameters if self._run.fit else {}
        rows = {}
        for address, own in parameters.items():
            rows[address] = [own.value, own.se, own.unit, own.lower, own.upper, own.at_bound]
        frame = _frame(rows, "address", ["value", "se", "unit", "lower", "upper", "at_bound"])
        return frame.astype(dict.fromkeys(["value", "se", "lower", "upper"], float))

    @property
    def series(self) -> pd.DataFrame:
        """By year: biomass, ssb, recruits, f and catch as far as the model has them, each with its `_se`."""
        import pandas as pd

        columns: dict[str, object] = {"year": []}
        if self._run.series:
            columns["year"] = self._run.series.year
            columns.update(self._run.series.by_name)
        for name, errors in self._run.series_se.items():
            columns[f"{name}_se"] = errors
        return pd.DataFrame(columns).set_index("year").astype(float)

    @property
    def reference_points(self) -> pd.DataFrame:
        """By name: f, ssb, yield."""
        rows = {
            name: [point.f, point.ssb, point.yield_] for name, point in self._run.reference_points.items()
        }
        return _frame(rows, "name", ["f", "ssb", "yield"]).astype(float)

    @property
    def advice(self) -> pd.DataFrame:
        """By rule: year, f, catch (the CBA, before any cap), risk, cap. It raises `RunFailed` after a failure."""
        if self.failure:
            raise RunFailed(self)
        rows = {rule.name: [rule.year, rule.f, rule.catch, rule.risk, rule.cap] for rule in self._run.advice}
        frame = _frame(rows, "name", ["year", "f", "catch", "risk", "cap"])
        return frame.astype(dict.fromkeys(["f", "catch", "risk", "cap"], float))

    @property
    def warnings(self) -> pd.DataFrame:
        """Each warning's code and message."""
        import pandas as pd

        rows = [[warning.code, warning.message] for warning in self._run.warnings]
        return pd.DataFrame(rows, columns=["code", "message"])

    def to_dict(self) -> dict[str, Any]:
        """A copy of everything that results.json holds."""
        return copy.deepcopy(self._run.to_json())

    def report(
        self, folder: str | PathLike[str], *, formats: Sequence[str] = ("html",), lang: str | None = None
    ) -> Path:
        """Writes results.json and the report, as `cbadsl run` does, and returns the folder.

        `formats` may hold "html", "docx", "xlsx", "csv", "svg" and "png".
        """
        from cbadsl.assessment.reporting import render

        if isinstance(formats, str):
            formats = [formats]
        report = render(self._run, language=lang, formats=formats)
        OutputFolder(Path(folder)).write(results_file(self._run.to_json()) | self._files | report)
        return Path(folder)


def load_results(folder: str | PathLike[str]) -> Results:
    """A saved run, from its folder or its results.json."""
    return Results(read_saved_run(Path(folder)))
