"""Freezes this checkout as a release: `python -m tests.promises.freeze release_2`. See `README.md`."""

import ast
import json
import lzma
import re
import shutil
import statistics
import sys
from pathlib import Path

import cbadsl
from cbadsl.language.messages import catalogue
from cbadsl.library import library_functions
from cbadsl.recording.equations.written import documentation
from tests.promises.contents import repeatable_numbers, report_contents, simulated_figures
from tests.promises.interface import interface
from tests.promises.releases import BLOCK, HERE, WHOLE_FILE, Release, results_of, run_line, write_block

CHECKOUT = Path(cbadsl.__file__).resolve().parent.parent
SEEDS = range(1, 11)
# The sentences of these folders are the verdicts and warnings that a run may store.
STORING_FOLDERS = ("advice", "analyses", "assessment", "checks", "estimation", "families", "recording")
# Of a scenario only these are kept, since the rest would repeat its file's.
SCENARIO_SECTIONS = ("fit", "series", "series_se", "reference_points", "catch_msy", "failure", "warnings")


def write_snapshot(release, name, content):
    if not isinstance(content, bytes):
        content = json.dumps(content, ensure_ascii=False).encode()
    for place in (CHECKOUT, release.folder, Path.cwd()):
        assert str(place).encode() not in content, f"{name} names a folder of this computer"
    path = release.folder / f"{name}.json.xz"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(lzma.compress(content, preset=9 | lzma.PRESET_EXTREME))


def freeze_manual(release):
    """Keeps each page's examples without its prose, and in a folder beside them the whole files that they write."""
    for page in [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]:
        blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
        examples = [block for block in blocks if block[1] or block[3] in ("stock", "console", "python")]
        if not examples:
            continue
        text = "\n\n".join(block[0] for block in examples) + "\n"
        write_block("save", release.folder / "manual" / page.name, text)
        folder = release.folder / "manual" / page.stem
        for block in examples:
            action, name, kind, text = block.groups()
            if action == "save" or (action == "append" and (folder / name).exists()):
                if name.endswith((".stock", ".csv")):
                    write_block(action, folder / name, text)
            elif kind == "stock" and WHOLE_FILE.search(text):
                write_block("save", folder / "example.stock", text)


def freeze_numbers(release):
    numbers = {}
    for file in release.stock_files():
        print(file, flush=True)
        stock = release.load(file)
        numbers[file] = _outcome(results_of(stock)) | {"simulated": _spread_over_seeds(stock)}
        for scenario in stock.scenarios:
            run = f"{file}:{scenario}"
            results = results_of(release.load(run))
            numbers[run] = _outcome({name: results[name] for name in SCENARIO_SECTIONS if name in results})
    write_snapshot(release, "numbers", _rounded(numbers))


def _outcome(results):
    if "failure" in results:
        return {"failure": results["failure"]["code"], "repeatable": {}, "simulated": {}}
    # Catch-MSY's sample of pairs is long, and a saved run holds one.
    numbers = {path: value for path, value in repeatable_numbers(results).items() if "/sample/" not in path}
    return {"failure": None, "repeatable": numbers, "simulated": {}}


def _spread_over_seeds(stock):
    """The mean and the standard deviation of each simulated figure."""
    runs = [simulated_figures(results_of(stock, SEEDS[0]))]
    if not runs[0]:
        return {}
    runs += [simulated_figures(results_of(stock, seed)) for seed in SEEDS[1:]]
    samples = {path: [run[path] for run in runs] for path in runs[0]}
    return {path: [statistics.mean(sample), statistics.stdev(sample)] for path, sample in samples.items()}


def _rounded(numbers):
    """Eight digits are more than any comparison needs, and take half the space."""
    return json.loads(json.dumps(numbers), parse_float=lambda text: float(f"{float(text):.8g}"))


def freeze_saved_runs(release):
    reports = {}
    with release.workplace():
        for line in release.command_lines("saved.txt"):
            print(line, flush=True)
            run_line(line)
            name = re.search(r"--out (\S+)", line)[1]
            write_snapshot(release, f"saved/{name}", Path(name, "results.json").read_bytes())
            run_line(f"cbadsl report {name} --format all --lang en --out reports/{name}")
            reports[name] = report_contents(Path("reports", name))
    write_snapshot(release, "reports", reports)


def stored_sentences():
    found = set()
    for folder in STORING_FOLDERS:
        for path in (CHECKOUT / "cbadsl" / folder).rglob("*.py"):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            # An error ends the command and a line of progress is only shown, so neither is ever stored.
            passing = [call for name in ("error", "progress") for call in _calls(tree, name)]
            never_stored = {sentence for call in passing for sentence in _calls(call, "msg")}
            found |= {call.args[0].value for call in _calls(tree, "msg") if call not in never_stored}
    # A run also stores the comment of each library function that it uses.
    public = [function for name, function in library_functions().items() if not name.startswith("_")]
    found |= {documentation(function).template for function in public if function.doc}
    return sorted(found & set(catalogue("es")))


def _calls(tree, name):
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [call for call in calls if ast.unparse(call.func).split(".")[-1] == name]


def freeze(release):
    # Copying fails if the release is frozen already, so that no snapshot is written twice.
    shutil.copytree(CHECKOUT / "stocks", release.folder / "stocks")
    freeze_manual(release)
    write_snapshot(release, "interface", interface() | {"sentences": stored_sentences()})
    freeze_saved_runs(release)
    freeze_numbers(release)


if __name__ == "__main__":
    freeze(Release(HERE / sys.argv[1]))
