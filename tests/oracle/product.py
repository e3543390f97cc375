"""Runs a .stock text through the public Python API, which every release has."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import cbadsl


@dataclass
class Run:
    """What results.json holds, unless the file was refused."""

    results: dict
    refusal: str | None = None

    @property
    def failure(self):
        return self.results.get("failure")


def run(text):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "made_up.stock"
        path.write_text(text, encoding="utf-8")
        try:
            return Run(cbadsl.load(path).fit().to_dict())
        except cbadsl.InputError as refusal:
            return Run({}, str(refusal))
        except cbadsl.RunFailed as failure:
            return Run(failure.results.to_dict())
