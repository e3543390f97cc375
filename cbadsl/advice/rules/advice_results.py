"""A rule's decision as an entry of `advice` in the results."""

from __future__ import annotations

from typing import Any

import numpy as np

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.catch_parts import catch_parts, projected_at_age
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.precision import simulation_error
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import Risk

_RISK_KEYS = ("risk", "risk_as_quota", "risk_without_fishing")


def describe_advice(decision: Decision, simulation: Simulation) -> dict[str, Any]:
    """`simulation` has the file's own number of replicates, which the yearly tables use."""
    rule = decision.rule
    risks = {risk: _risks(decision, risk) for risk in rule.risks}
    main = decision.binding or next(iter(rule.risks), None)
    if main:
        _explain_risks(decision, risks[main])
    entry = {
        "name": rule.name,
        "year": rule.year,
        "f": decision.f(),
        "catch": decision.catch(),
        **{key: risks[main][key] if main else None for key in _RISK_KEYS},
        "risk_as": "quota" if rule.as_quota or decision.sets_catch else "f",
        "risk_condition": main.text if main else None,
        "risks": list(risks.values()),
        "by_year": [
            {"year": year, "f": decision.f(year), "catch": decision.catch(year)} for year in rule.years
        ],
        "projection": rule.projection.label,
        "replicates": decision.simulation.replicates,
        **_capped(decision, main),
        **catch_parts(decision),
    }
    optional = {
        "overfishing_limit": decision.overfishing_limit,
        "previous_catch": decision.previous_catch,
        "solver": decision.solver.to_json() if decision.solver else None,
        "simulation_error": simulation_error(decision),
        "at_age": projected_at_age(decision, simulation),
    }
    entry |= {key: value for key, value in optional.items() if value is not None}
    return entry | {"steps": decision.steps}


def _risks(decision: Decision, risk: Risk) -> dict[str, Any]:
    rule, risks = decision.rule, decision.risks
    return {
        "condition": risk.text,
        "allowed": risk.allowed,
        "risk": risks.risk(rule, risk, decision.levels),
        "risk_as_quota": risks.risk_as_quota(rule, risk, decision.levels),
        "risk_without_fishing": risks.risk_without_fishing(risk),
    }


def _explain_risks(decision: Decision, found: dict[str, Any]) -> None:
    if decision.rule.as_quota and not decision.sets_catch:
        decision.steps.append(msg("Each risk above is counted with the mean yield at that F taken in full."))
    if found["risk_as_quota"] is not None:
        sentence = msg(
            "If this catch is taken in full, the risk is {quota:.2%}. With no fishing it is {unfished:.2%}.",
            quota=found["risk_as_quota"],
            unfished=found["risk_without_fishing"],
        )
        decision.steps.append(sentence)


def binding_cap(decision: Decision) -> float | None:
    """The declared cap, if it is under the CBA of any year."""
    rule = decision.rule
    if rule.cap is None:
        return None
    cap = decision.read(rule.cap)
    return cap if any(cap < decision.catch(year) for year in rule.years) else None


def _capped(decision: Decision, risk: Risk | None) -> dict[str, Any]:
    rule, catch = decision.rule, decision.catch()
    if rule.cap is None:
        return {"cap": None, "cap_reason": None, "capped_catch": catch}
    cap = decision.read(rule.cap)
    if not cap >= 0:
        raise decision.failure("bad-rule", msg("the declared cap is {cap} t, which is not possible", cap=cap))
    binds = binding_cap(decision) is not None
    if binds:
        sentence = msg(
            "The declared cap of {cap:,.0f} t is lower. It is a decision, not a result of the model.", cap=cap
        )
    else:
        sentence = msg("The declared cap of {cap:,.0f} t is not reached.", cap=cap)
    decision.steps.append(sentence)
    found = {"cap": cap, "cap_reason": rule.cap_reason, "capped_catch": min(cap, catch)}
    return found | _under_cap(decision, cap, risk) if binds else found


def _under_cap(decision: Decision, cap: float, risk: Risk | None) -> dict[str, Any]:
    """Counted as `risk_as_quota` is, so that the two can be compared."""
    rule, risks = decision.rule, decision.risks
    plan = rule.plans.quota
    if plan is None:
        return {}
    levels = risks.under_cap(rule, decision.levels, cap)
    fishing = risks.trial(rule.projection, plan)(*levels).samples[f"#summary.f {rule.year}"]
    found = {"capped_f": float(np.median(fishing))}
    if risk:
        found["capped_risk"] = float(risks.trial(risk.projection, plan)(*levels).means[risk.text])
    return found
