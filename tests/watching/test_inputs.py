"""Which saves start a run."""

import os

from cbadsl.language.encoding import read_source
from cbadsl.watching.inputs import Inputs


def read(*paths):
    inputs = Inputs()
    with inputs.recording():
        for path in paths:
            read_source(path)
    return inputs


def test_a_save_during_the_run_is_seen_even_if_its_time_and_size_are_the_same(tmp_path):
    path = tmp_path / "a.stock"
    path.write_text("let m = 0.2")
    earlier = path.stat()
    inputs = read(path)
    assert inputs.saved() == []
    path.write_text("let m = 0.3")
    os.utime(path, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
    assert inputs.wait_for_save() == [path]


def test_output_that_was_also_read_starts_no_run(tmp_path):
    path = tmp_path / "results.json"
    path.write_text("1")
    inputs = read(path)
    path.write_text("2")
    inputs.forget([tmp_path / "." / "results.json"])
    assert inputs.saved() == []


def test_a_template_that_is_written_later_is_seen(tmp_path):
    inputs = Inputs()
    inputs.add_templates(tmp_path)
    (tmp_path / "run.log").write_text("no template")
    (tmp_path / "report.css").write_text("p {}")
    assert inputs.saved() == [tmp_path / "report.css"]
