"""Finds and reads all the files of a Stock Synthesis folder."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cbadsl.importers.fields import Floats, Numbers, lines_of, read_text
from cbadsl.importers.ss3.control_file import Control, read_control
from cbadsl.importers.ss3.data_file import Data, read_data
from cbadsl.importers.ss3.options import chosen, refusal
from cbadsl.importers.ss3.settings import Forecast, Starter, read_forecast, read_starter
from cbadsl.importers.ss3.stream import Stream, item
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

STARTER = "starter.ss"
# A fit leaves the deviations of the forecast about this far from 0.
_NEARLY_ZERO = 1e-5
# Older minor versions, and older builds, spell these otherwise.
_OLD_LABELS = {"SR_parm": "SRparm", "recdev2": "recdev1"}


@dataclass(frozen=True)
class Stored:
    """The values of an `ss3.par`, by label."""

    source: Source
    by_label: dict[str, Numbers]

    def values(self, label: str, least: int) -> Numbers:
        if label not in self.by_label or len(self.by_label[label].values) < least:
            cause = msg("{file} lacks values for `{name}`", file=self.source.name, name=label)
            raise error("missing-value", cause, None, msg("it may come from another control file"))
        return self.by_label[label]


@dataclass(frozen=True)
class Inputs:
    """All the files."""

    starter: Starter
    data: Data
    control: Control
    forecast: Forecast
    # From `wtatage.ss`: by its code of fleet, an array by year, sex and age.
    weights: dict[int, Floats]
    # The values to start from, if the starter file asks for those of `ss3.par`.
    starts: Stored | None


def file_in(folder: Path, *names: str) -> Path | None:
    """The file with the first of these names that the folder has, whatever its letter case."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:
        return None
    for name in names:
        alike = [path for path in files if path.name.lower() == name.lower()]
        if alike:
            return next((path for path in alike if path.name == name), alike[0])
    return None


def _source(folder: Path, *names: str, named_at: Span | None = None) -> Source:
    path = file_in(folder, *names)
    if path is None:
        cause = msg("the folder `{folder}` has no file `{name}`", folder=str(folder), name=names[0])
        raise error("missing-file", cause, named_at)
    return read_text(path)


def read_folder(folder: Path) -> Inputs:
    starter = read_starter(Stream(_source(folder, STARTER)))
    data = read_data(Stream(_source(folder, starter.data_file.text, named_at=starter.data_file)))
    control = read_control(
        Stream(_source(folder, starter.control_file.text, named_at=starter.control_file)), data
    )
    forecast = read_forecast(Stream(_source(folder, "forecast.ss")), data.years)
    if forecast.basis < 0:
        # The late deviations are among the forecast's.
        control = replace(control, recruitment=replace(control.recruitment, late=range(0)))
    if _highest_phase(control) > float(starter.last_phase):
        hint = msg("it must be at least {least:g}", least=_highest_phase(control))
        raise refusal("last_estimation_phase", starter.last_phase, hint)
    for row in control.lambdas:
        last_phase = min(control.last_lambda_phase, _highest_phase(control))
        if float(row[2]) > last_phase:
            raise refusal(
                "lambda phase", row[2], msg("it must be from {least:g} to {most:g}", least=1, most=last_phase)
            )
    weights = _read_weights(Stream(_source(folder, "wtatage.ss")), data) if control.uses_weights_file else {}
    starts = read_stored(_source(folder, "ss3.par", "ss.par")) if starter.starts_from_par else None
    if starts:
        refuse_fixed_deviations(starts, control)
        for parameter in control.parameters:
            stored = starts.values(parameter.label, 1)[0]
            parameter.value = float(stored)
            parameter.line.values[2], parameter.line.places[2] = float(stored), stored.places.item()
    return Inputs(starter, data, control, forecast, weights, starts)


def _highest_phase(control: Control) -> int:
    phases = [parameter.phase for parameter in control.parameters]
    phases += [parameter.deviations.phase for parameter in control.parameters if parameter.deviations]
    recruitment = control.recruitment
    return max(1, *phases, recruitment.main_phase, recruitment.early_phase if recruitment.early else 0)


def refuse_fixed_deviations(stored: Stored, control: Control) -> None:
    """Deviations that are not estimated are 0 in the new file, so they must be 0 in `ss3.par` too."""
    own = control.recruitment
    groups = {"recdev_early": own.early, "recdev1": own.main, "Fcast_recruitments": own.late}
    labels = [label for label, years in groups.items() if not years]
    of_parameters = [parameter.deviations for parameter in control.parameters]
    labels += [one.label for one in of_parameters if one and one.phase <= 0]
    for label in labels:
        values = stored.by_label.get(label)
        if values is not None and values.values.size:
            largest = values[int(np.abs(values.values).argmax())]
            if abs(float(largest)) > _NEARLY_ZERO:
                chosen("a deviation with a negative phase", largest)


def read_stored(source: Source) -> Stored:
    words: dict[str, list[Span]] = {}
    label = ""
    for line in lines_of(source):
        if not line.words:
            label = line.span.text.strip("#: \t\r")
            for old, new in _OLD_LABELS.items():
                label = label.replace(old, new)
        words.setdefault(label, []).extend(line.words)
    return Stored(source, {name: Numbers.of(found, item(name), len(found)) for name, found in words.items()})


def _read_weights(stream: Stream, data: Data) -> dict[int, Floats]:
    stream.whole("maxage", data.ages[-1], data.ages[-1])
    shape = (len(data.years), data.sexes, len(data.ages))
    weights = {code: np.full(shape, np.nan) for code in range(-2, len(data.fleets) + 1)}
    # Males have no fecundity.
    weights[-2][:, 1:] = 0
    years = np.array(data.years)
    for row in stream.rows("wtatage", 6 + len(data.ages)):
        year = int(row[0])
        for column in (1, 3, 4):
            row[column].whole(1, 1)
        sex = int(row[2].whole(1, 2)) - 1
        code = int(row[5].whole(-2, len(data.fleets)))
        if sex < data.sexes:
            weights[code][years >= -year if year < 0 else years == year, sex] = row[6:].within(0).values
    for code, values in weights.items():
        lacking = years[np.isnan(values).any(axis=(1, 2))]
        if lacking.size and code != -1:
            name = f"fleet {code}, {lacking[0]}"
            raise error(
                "missing-value", msg("{file} lacks values for `{name}`", file=stream.source.name, name=name)
            )
    return weights
