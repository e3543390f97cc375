from tests.equivalence.support import STOCK, changed
from tests.helpers import cbadsl


def equiv(folder, second, *options):
    (folder / "a.stock").write_text(STOCK, encoding="utf-8")
    (folder / "b.stock").write_text(second, encoding="utf-8")
    return cbadsl("equiv", "a.stock", "b.stock", *options, cwd=folder)


def test_a_scenario_and_an_override_apply_each_to_its_own_side(tmp_path):
    second = STOCK + "scenario later { recruitment.lag = 2 }"
    done = equiv(tmp_path, second, "--scenario-b", "later", "--set-a", "recruitment.lag=2")
    assert (done.returncode, done.stdout.split(",")[0]) == (0, "The models are identical")


def test_no_difference_found_claims_no_more_and_leaves_nothing_behind(tmp_path):
    done = equiv(
        tmp_path,
        changed(STOCK, ("age - middle", "-(middle - age)"), ("at = 0.5)", "at = 0.5) * 2 / 2")),
        "--cases",
        "25",
    )
    assert done.returncode == 0
    assert done.stdout == "The models are written differently, but no difference was found in 25 cases.\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.stock", "b.stock"]


def test_a_difference_is_shown_with_its_line_in_each_file(tmp_path):
    done = equiv(tmp_path, "\n" + changed(STOCK, ("[0, 0.5, 1]", "[0, 0.6, 1]")), "--lang", "es")
    assert done.returncode == 1
    assert "0,5 en el primer archivo y 0,6 en el segundo" in done.stdout
    assert "A  a.stock:19  maturity" in done.stdout
    assert "B  b.stock:20  maturity" in done.stdout


def test_a_bad_file_is_bad_input(tmp_path):
    done = equiv(tmp_path, changed(STOCK, ("= baranov", "= baranof")))
    assert done.returncode == 2
    assert "b.stock:22" in done.stderr
