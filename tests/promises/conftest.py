import gc
import io

import pytest
from PIL import Image

from cbadsl.report.drawing import images


@pytest.fixture(autouse=True)
def rare_garbage_collection():
    """As in the `cbadsl` command, which is faster for it."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*thresholds)


@pytest.fixture
def blank_figures(monkeypatch):
    """Leaves the figures of reports empty, since drawing takes most of a command's time."""
    png = io.BytesIO()
    Image.new("RGB", (8, 8)).save(png, "PNG", dpi=(72, 72))
    blank = {
        "png": png.getvalue(),
        "svg": b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"></svg>',
    }
    monkeypatch.setattr(images, "_image", lambda panels, width, kind, *others: blank[kind])
