"""Imports a path in this process, as the command does."""

import numpy as np
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.importers.convert import convert
from cbadsl.language.errors import InputError


def imported(path, folder, **options):
    """The model, and the notes as one text."""
    made = convert(path, "new")
    for file, text in made.files(folder / "new.stock").items():
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")
    notes = "\n".join(str(item) for notes in made.notes for item in notes.items)
    return load_model(folder / "new.stock", **options), notes


def refusal(path):
    with pytest.raises(InputError) as raised:
        convert(path, "new")
    return raised.value.problems


def state_at(model, theta):
    """The objective's components, and a function that gives any formula."""
    numpy = NumpyModel(model)
    history = numpy.history(theta)
    components = {name: float(np.squeeze(value)) for name, value in numpy.terms(history).items()}
    return components, lambda formula: numpy.stage({"x": model.quantity(formula)})(history)["x"][..., 0]
