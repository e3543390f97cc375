"""ASAP's reported F, reference points, projection and sampling."""

from __future__ import annotations

from cbadsl.importers.asap.terms import Terms
from cbadsl.importers.draft import amount, number, runs
from cbadsl.importers.fields import Numbers
from cbadsl.language.messages import msg

_POINTS = {"f30": "spr(30%)", "f40": "spr(40%)", "f01": "f0_1()", "fmax": "f_max()", "msy": "f_msy()"}
_F_WEIGHTS = {2: "numbers", 3: "numbers * growth.stock"}
_CATCH, _SPR, _MSY, _CURRENT, _FULL_F = range(1, 6)
_YEAR, _RECRUITS, _RULE, _TARGET, _BYCATCH = range(5)
_FEWEST_DRAWS, _MOST_DRAWS = 100, 100_000


def write_advice(terms: Terms, fleets: list[str]) -> None:
    dat, draft = terms.dat, terms.draft
    ages = f"{dat.reported_ages[0]}..{dat.reported_ages[-1]}"
    draft.add(f"summary {{ f = mean_f({ages}) }}")
    assumed = _common_weight(terms, fleets)
    names = {wanted: draft.name(wanted) for wanted in _POINTS}
    points = [f"{names[wanted]} = {formula}" for wanted, formula in _POINTS.items()]
    about = msg(
        "Name a `target` and a `limit` for the stock's status, and add a `control_rule` for catch advice."
    )
    draft.block("reference_points", ["average_over = last_year", *points, *assumed], about)
    if not dat.is_directed.all():
        note = msg(
            "Fleets that are not directed: {names}. ASAP holds their F steady in reference points and "
            "projections, and leaves their catch out. Here all fleets are scaled together, so those results differ.",
            names=[name for name, directed in zip(fleets, dat.is_directed, strict=True) if not directed],
        )
        draft.left_out.append(note)
    projects = dat.projects and len(dat.projected_years) > 0
    if projects:
        _write_projection(terms, fleets, names["msy"], assumed)
    if dat.f_weighting in _F_WEIGHTS:
        removed = ["reference_points = none", *(["projection = none"] if projects else [])]
        draft.block(
            "scenario weighted_f",
            [f"summary.f = mean_f({ages}, weight = {_F_WEIGHTS[dat.f_weighting]})", *removed],
        )
        note = msg(
            "Reference points in a weighted mean F. They and the reported F are the plain mean here; "
            "`--scenario weighted_f` reports ASAP's weighted F."
        )
        draft.left_out.append(note)
    if dat.samples:
        draft.add(f"mcmc {{ draws = {min(max(int(dat.draws), _FEWEST_DRAWS), _MOST_DRAWS)} }}")
        draft.left_out.append(msg("The thinning and seed of ASAP's MCMC. Run ours with `--with mcmc`."))


def _common_weight(terms: Terms, fleets: list[str]) -> list[str]:
    """Beyond the fitted years, ASAP weighs the catch of every fleet with one matrix."""
    dat = terms.dat
    common = dat.weights[dat.all_catch_weight - 1].values[-1]
    lines = [
        f"{name}.weight = {terms.weight_matrix(dat.all_catch_weight)}"
        for name, own in zip(fleets, dat.catch_weight, strict=True)
        if (dat.weights[own - 1].values[-1] != common).any()
    ]
    return ["assume {", *lines, "}"] if lines else []


def _write_projection(terms: Terms, fleets: list[str], msy: str, assumed: list[str]) -> None:
    dat, draft = terms.dat, terms.draft
    years, table = dat.projected_years, dat.projection
    table[:, _YEAR].require(
        table.values[:, _YEAR] == years, msg("there must be one row for each year, in order")
    )
    rules = table[:, _RULE].whole(_CATCH, _FULL_F).values
    per_full_f = ""
    if (rules == _FULL_F).any():
        landed = " + ".join(
            f"{name}.f * {name}.selectivity" + (f" * {name}.retained" if released.any() else "")
            for name, released in zip(fleets, dat.released, strict=True)
        )
        about = msg("ASAP projects the F of the most landed age. This turns it into the reported F.")
        per_full_f = draft.let(
            "per_full_f", f"(summary.f / max({landed}, over = age))[year = last_year]", about
        )
    stages = list(runs(years, (_option(table[row], msy, per_full_f) for row in range(len(years)))))
    keys = [
        f"years = last_year + 1..last_year + {len(years)}",
        "replicates = 1",
        f"recruits = {_recruits(table, years)}",
    ]
    if len(stages) > 1:
        (first_years, first), *stages = stages
        keys += [
            f"interim_{'catch' if rules[0] == _CATCH else 'f'} = {first}",
            f"interim_years = {len(first_years)}",
        ]
    if len(stages) > 1:
        note = msg(
            "The order of the projection's rules from {year} on. Each is projected as an option of its own.",
            year=stages[0][0][0],
        )
        draft.left_out.append(note)
    options = ", ".join(dict.fromkeys(option for _, option in stages))
    about = msg("As in ASAP, this projection has no uncertainty.")
    draft.block("projection", [*keys, f"options = [{options}]", *assumed], about)


def _option(row: Numbers, msy: str, per_full_f: str) -> str:
    rule, target = int(row[_RULE]), row[_TARGET]
    if rule == _CATCH:
        return amount(float(target.within(0)), "t")
    if rule == _SPR:
        return f"spr({number(float(target.positive().within(0, 1)))})"
    if rule == _FULL_F:
        return f"{number(float(target.within(0)))} * {per_full_f}"
    return f"{msy}.f" if rule == _MSY else "summary.f[year = last_year]"


def _recruits(table: Numbers, years: range) -> str:
    given = (amount(r, "thousands") if r >= 0 else "recruitment.curve" for r in table.values[:, _RECRUITS])
    *earlier, (_, last) = runs(years, given)
    cases = [f"when year <= {labels[-1]} then {recruits}" for labels, recruits in earlier]
    return "\n".join([*cases, f"else {last}"]) if cases else last
