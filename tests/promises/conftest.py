import gc
import io

import pytest
from PIL import Image

from cbadsl.report.drawing import png


@pytest.fixture(autouse=True)
def rare_garbage_collection():
    """As in the `cbadsl` command, which is faster for it."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*thresholds)


@pytest.fixture
def blank_figures(monkeypatch):
    """Leaves the PNG figures of reports empty, since drawing takes most of a command's time."""
    blank = io.BytesIO()
    Image.new("RGB", (8, 8)).save(blank, "PNG", dpi=(72, 72))
    monkeypatch.setattr(png, "png_file", lambda drawing: blank.getvalue())
