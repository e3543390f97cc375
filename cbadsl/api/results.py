"""A run's results as pandas frames and as files."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from cbadsl.report.render import render
from cbadsl.results.folder import OutputFolder, results_file
from cbadsl.results.saved import read_results


class RunFailed(Exception):
    """The fit or a solver failed, so there is no advice. `results` can still be looked at and reported."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results

    def __str__(self) -> str:
        return str(self.results.failure)


def _frame(rows: Mapping[Any, Mapping[str, Any]], index: str, columns: Sequence[str]) -> pd.DataFrame:
    table = [[row.get(column) for column in columns] for row in rows.values()]
    return pd.DataFrame(table, index=pd.Index(list(rows), name=index), columns=list(columns))


class Results:
    """What a run found. Masses are in tonnes, and fish in the stock's `numbers` unit."""

    def __init__(self, stored: dict[str, Any], files: Mapping[str, bytes] | None = None) -> None:
        self._stored, self._files = stored, dict(files or {})

    def __repr__(self) -> str:
        advice = [f"{a['name']} {a['year']}: {a['catch']:,.0f} t" for a in self._stored.get("advice", [])]
        return f"<{'; '.join([self._stored['stock']['title'], *advice, *filter(None, [self.failure])])}>"

    @property
    def failure(self) -> str | None:
        """Why the run failed; None if it did not."""
        return self._stored.get("failure", {}).get("message")

    @property
    def objective(self) -> float | None:
        """None for a model with no fit."""
        return self._stored.get("fit", {}).get("objective")

    @property
    def components(self) -> pd.Series:
        """Each term of the objective."""
        return pd.Series(self._stored.get("fit", {}).get("components", {}), dtype=float, name="value")

    @property
    def parameters(self) -> pd.DataFrame:
        """By address: value, se, unit, lower, upper, at_bound."""
        columns = ["value", "se", "unit", "lower", "upper", "at_bound"]
        frame = _frame(self._stored.get("fit", {}).get("parameters", {}), "address", columns)
        return frame.astype(dict.fromkeys(["value", "se", "lower", "upper"], float))

    @property
    def series(self) -> pd.DataFrame:
        """By year: biomass, ssb, recruits, f and catch as far as the model has them, each with its `_se`."""
        errors = {f"{name}_se": values for name, values in self._stored.get("series_se", {}).items()}
        frame = pd.DataFrame({"year": [], **self._stored.get("series", {}), **errors})
        return frame.set_index("year").astype(float)

    @property
    def reference_points(self) -> pd.DataFrame:
        """By name: f, ssb, yield."""
        return _frame(self._stored.get("reference_points", {}), "name", ["f", "ssb", "yield"]).astype(float)

    @property
    def advice(self) -> pd.DataFrame:
        """By rule: year, f, catch (the CBA, before any cap), risk, cap. It raises `RunFailed` after a failure."""
        if self.failure:
            raise RunFailed(self)
        rows = {entry["name"]: entry for entry in self._stored.get("advice", [])}
        frame = _frame(rows, "name", ["year", "f", "catch", "risk", "cap"])
        return frame.astype(dict.fromkeys(["f", "catch", "risk", "cap"], float))

    @property
    def warnings(self) -> pd.DataFrame:
        """Each warning's code and message."""
        return pd.DataFrame(self._stored.get("warnings", []), columns=["code", "message"])

    def to_dict(self) -> dict[str, Any]:
        """A copy of everything that results.json holds."""
        return copy.deepcopy(self._stored)

    def report(
        self, folder: str | PathLike[str], *, formats: Sequence[str] = ("html",), lang: str | None = None
    ) -> Path:
        """Writes results.json and the report, as `cbadsl run` does, and returns the folder.

        `formats` may hold "html", "docx", "xlsx", "csv", "svg" and "png".
        """
        report = render(
            self._stored, language=lang, formats=[formats] if isinstance(formats, str) else formats
        )
        OutputFolder(Path(folder)).write(results_file(self._stored) | self._files | report)
        return Path(folder)


def load_results(folder: str | PathLike[str]) -> Results:
    """A saved run, from its folder or its results.json."""
    return Results(read_results(Path(folder)))
