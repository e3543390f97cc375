"""The values of an `ss3.par`, as a parameter file for the model that is imported from the same folder."""

from __future__ import annotations

import math
from pathlib import Path

from cbadsl.importers.draft import Destination
from cbadsl.importers.fields import read_text
from cbadsl.importers.ss3.folder import STARTER, file_in, read_folder, read_stored, refuse_fixed_deviations
from cbadsl.importers.ss3.stock import convert_inputs
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source

# A control file that Stock Synthesis writes has six digits.
_ROUNDING = 1e-5


def as_parameter_file(path: Path) -> Source | None:
    """Lines of `address = value`, or None if Stock Synthesis did not write the file."""
    if not path.is_file():
        return None
    source = read_text(path)
    if not source.text.startswith("# Number of parameters"):
        return None
    if file_in(path.parent, STARTER) is None:
        cause = msg("the folder `{folder}` has no file `{name}`", folder=str(path.parent), name=STARTER)
        raise error("missing-file", cause, None, msg("`ss3.par` is read with the input files beside it"))
    stored = read_stored(source)
    conversion = convert_inputs(read_folder(path.parent), "", Destination("", "en"))
    refuse_fixed_deviations(stored, conversion.control)
    for parameter in conversion.control.parameters:
        value = stored.values(parameter.label, 1)[0]
        if parameter in conversion.fixed:
            hint = msg("the control file fixes it at {value:g}", value=parameter.value)
            value.require(math.isclose(float(value), parameter.value, rel_tol=_ROUNDING), hint)
    lines = [f"{name} = {place.values(stored)}\n" for name, place in conversion.places.items()]
    return Source(str(path), "".join(lines))
