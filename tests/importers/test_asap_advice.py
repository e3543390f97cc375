"""Reference points and projections of a made-up ASAP file, against ASAP's rules worked out apart from cbadsl."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from cbadsl.estimation.fitted import fit_model
from tests.helpers import results_of
from tests.importers.asap_by_hand import aged
from tests.importers.made_up_asap import dat_file, made_up
from tests.importers.support import imported, state_at
from tests.importers.test_asap import by_hand

CATCH, SPR, MSY, CURRENT_F, FULL_F = 1, 2, 3, 4, 5


class Future:
    """ASAP's future. `f` multiplies the directed fleets' pattern, and the others add their F of landings."""

    def __init__(self, items, hand):
        self.items, self.hand = items, hand
        directed = np.array(items["directed"], bool)
        landing, discarding = hand.landing[:, -1], hand.discarding[:, -1]
        full_f = landing[directed].sum(axis=0).max()
        self.landing = landing[directed].sum(axis=0) / full_f
        self.killing = (landing + discarding)[directed].sum(axis=0) / full_f
        self.bycatch = landing[~directed].sum(axis=0)
        self.current_f = (landing[directed].sum(axis=0) + discarding[~directed].sum(axis=0)).max()
        self.m = items["m"][-1]

    def z(self, f, multiplier=1):
        return self.m + f * self.killing + multiplier * self.bycatch

    def landed(self, numbers, f, multiplier=1):
        z = self.z(f, multiplier)
        return np.sum(numbers * f * self.landing / z * (1 - np.exp(-z)) * self.hand.weight(1)[-1])

    def f_spr(self, share):
        unfished = self.hand.per_recruit(self.m)[1]
        return brentq(lambda f: self.hand.per_recruit(self.z(f))[1] / unfished - share, 0, 5)

    def equilibrium_yield(self, f):
        alive, spr = self.hand.per_recruit(self.z(f))
        if self.hand.curve(spr) <= 1:
            return 0
        return self.landed(brentq(lambda r: self.hand.curve(r * spr) - r, 1, 1e6) * alive, f)

    def f_msy(self):
        found = minimize_scalar(lambda f: -self.equilibrium_yield(f), (0.01, 0.1), tol=1e-10)
        return found.x

    def f_of(self, numbers, rule, target, multiplier):
        if rule == CATCH:
            return brentq(lambda f: self.landed(numbers, f, multiplier) - target, 0, 3)
        if rule == SPR:
            return self.f_spr(target)
        return {MSY: self.f_msy(), CURRENT_F: self.current_f, FULL_F: target}[rule]

    def catches(self):
        hand = self.hand
        numbers, z, catches = hand.n[-1], hand.z[-1], []
        for _, recruits, rule, target, multiplier in self.items["projection"]:
            ssb = np.sum(numbers * hand.eggs[-1] * np.exp(-0.3 * z))
            numbers = np.r_[hand.curve(ssb) if recruits < 0 else recruits, aged(numbers, z)]
            f = self.f_of(numbers, rule, target, multiplier)
            z = self.z(f, multiplier)
            catches.append(self.landed(numbers, f, multiplier))
        return catches


def rules(first, then, multipliers=(1, 1, 1)):
    return np.column_stack([[2009, 2010, 2011], [800, -1, -1], [first, then, then], multipliers])


VARIANTS = {
    "all directed": {"projection": rules((CATCH, 350), (FULL_F, 0.15), (7, 7, 7))},
    "bycatch": {"directed": [1, 0], "projection": rules((CATCH, 250), (FULL_F, 0.15), (2, 0.5, 0.5))},
    "bycatch with discards, F by numbers": {
        "directed": [1, 0],
        "released": [np.tile([0.6, 0.2, 0, 0], (8, 1)), np.tile([0.7, 0.4, 0.1, 0.1], (8, 1))],
        "release_mortality": [0.6, 0.5],
        "f_weighting": 2,
        "projection": rules((CURRENT_F, 0), (SPR, 0.35), (1, 1.5, 1.5)),
    },
    "F by biomass": {"f_weighting": 3, "projection": rules((CURRENT_F, 0), (MSY, 0))},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_reference_points_and_the_projection_follow_asaps_rules(tmp_path, variant):
    changes = {"project": 1, "max_f": 3, "pointers": [2, 3, 4, 3, 1, 3, 4, 1], **VARIANTS[variant]}
    items = made_up(**changes)
    model, _ = imported(dat_file(tmp_path, **changes), tmp_path)
    fitted = fit_model(model)
    results = results_of(fitted)
    assert results["fit"]["converged"]
    assert not results.get("failure")
    hand = by_hand(items, state_at(model, fitted.theta)[1])
    future = Future(items, hand)

    weights = {1: np.ones((8, 4)), 2: hand.n, 3: hand.n * hand.weight(1)}[items["f_weighting"]][:, 1:3]
    fbar = np.average((hand.z - items["m"])[:, 1:3], axis=1, weights=weights)
    assert fitted.value(model.quantity("summary.f")) == pytest.approx(fbar)
    for name, f in (("f40", future.f_spr(0.4)), ("msy", future.f_msy())):
        point = results["reference_points"][name]
        reported = np.average((future.z(f) - future.m)[1:3], weights=weights[-1])
        assert (point["f"], point["yield"]) == pytest.approx(
            (reported, future.equilibrium_yield(f)), rel=1e-5
        )
    written = re.search(r"options *= \[(.*)\]", (tmp_path / "new.stock").read_text(encoding="utf-8"))[1]
    (option,) = [own for own in results["projection"]["options"] if own["name"] == written]
    assert option["catch"]["mean"] == pytest.approx(future.catches(), rel=1e-5)


def test_with_no_directed_fleet_all_are(tmp_path):
    model, notes = imported(dat_file(tmp_path, directed=[0, 0]), tmp_path)
    assert not model.dynamics.fixed_efforts
    assert "all are taken as directed" in notes
