"""What each warning, failure and failed diagnostic means for the advice, for a reader who does not know cbadsl.

A sentence here has no fields, so no name from a file can get into it. `concerns` says what stands in for a missing one.
"""

from __future__ import annotations

from cbadsl.language.messages import Message, msg

# Each sentence, after the codes that share it.
_WARNINGS = {
    # The data.
    "catch-against-landings": msg("The catch at age does not agree with the landings."),
    "parts-against-total share-sum": msg("Some data do not add up to their total."),
    "repeated-row": msg("Some data repeat those of the year before, and may be a copy."),
    "power-of-ten missing-value-code": msg(
        "A value in the data is far from the rest, and may be a typing error."
    ),
    "assumed-decimal-point ambiguous-number unit-in-heading cut-number": msg(
        "Some numbers may have been read with the wrong unit or decimal mark."
    ),
    "range-cut-short near-match unused-data unused-years": msg("Some of the data supplied were not used."),
    "note-among-rows": msg("Figures of another table may have been read as part of the data."),
    "doubtful-sum": msg("A sum over ports or months may be incomplete, or count some catch twice."),
    "partial-year": msg("The data of the last year may cover only a part of it."),
    "summed-mean": msg("Means, rates or proportions may have been added up as if they were catches."),
    "uncalculated-zero": msg(
        "A zero in the data may be only a spreadsheet formula that was never calculated."
    ),
    "set-twice": msg("A value was changed twice for this run, and only the later change counts."),
    "catch-not-observed": msg("The catch of some years is not known, and the model has estimated it."),
    "lengths-left-out": msg("Some data may be in wider length classes than the model takes them to be."),
    "pooled-zero": msg("A zero in the data may lower the value of the oldest age group."),
    "ages-left-out plus-group-gap": msg("The data lack some ages."),
    "no-plus-group": msg("The data include older fish that the model leaves out."),
    "zero-weight": msg("Fish of some age have a weight of zero, so biomass or catch may be understated."),
    "last-catch-zero": msg(
        "The last year's catch is zero. If it is merely unreported, the stock is overstated."
    ),
    "fitted-twice": msg("Some data are counted twice, so the results look more certain than they are."),
    # The fit.
    "too-many-parameters not-identified unbounded-likelihood": msg(
        "The data are not enough to determine all that the model estimates."
    ),
    "not-converged restarts-failed": msg("The search for the best fit did not settle."),
    "not-finite not-finite-at-start not-finite-projection unsolved-equation zero-observation": msg(
        "The model could not be calculated with these data and values."
    ),
    "at-bound": msg(
        "An estimate stopped at the edge of its allowed range, so that range affects the results."
    ),
    "variance-at-zero": msg(
        "One source of variation was estimated as nil, so the results may look more certain than they are."
    ),
    "flat-random-effect": msg("A quantity that varies by year is left free to take any value."),
    "fixed-year-unlinked": msg("A value that was fixed for one year has no hold on the years beside it."),
    "process-resumes": msg("A value that was fixed in the last years varies again in the projection."),
    "second-mode": msg("More than one history of the stock fits the data."),
    "inner-solve-failed random-effect-out-of-bounds": msg("No plausible history of the stock was found."),
    "lower-minimum": msg("Another solution fits the data better than the first one found."),
    "fit-restarted": msg("The first search for the best fit failed, and the results come from a later one."),
    "weak-recruitment": msg(
        "The data say little about recruitment, so the size of the stock is very uncertain."
    ),
    "catch-misfit": msg("The model's catch is far from the reported one, so the advice may be out of scale."),
    "catch-not-taken impossible-stock": msg("The estimated stock is too small to have given the catches."),
    "weights-unsettled weights-extreme": msg(
        "The weight given to the samples of the catch or surveys is doubtful."
    ),
    "large-cv": msg("Some data are given so large an error that they hardly count."),
    "no-contrast little-contrast": msg(
        "The stock has varied too little for its productivity to be well known."
    ),
    "no-surplus unstable-step": msg("The estimated growth of the stock is not plausible."),
    "rough-approximation zero-catch": msg("Some cohorts could be reconstructed only roughly."),
    "under-half-k": msg(
        "The assessment allows that the stock is under half its unfished size. At that size the advised catch may be too high."
    ),
    "few-viable-pairs no-viable-pairs narrow-r": msg(
        "Few of the values tried agree with the catches, so the result rests on the ranges assumed."
    ),
    "bootstrap-failures draws-left-out": msg(
        "Some simulated assessments failed and were left out, so the risks may be understated."
    ),
    "mcmc-not-converged no-draws not-resampled draws-shifted": msg(
        "The simulation of the model's uncertainty is not fully reliable."
    ),
    # Reference points.
    "no-solution no-maximum no-equilibrium": msg(
        "A reference point, or a fishing mortality, could not be found."
    ),
    "higher-peak": msg("The yield has a second, higher peak at another fishing mortality."),
    "collapsed-point collapse": msg(
        "The stock would collapse at the fishing mortality of a reference point."
    ),
    "limit-above-target": msg("The limit biomass is above the target biomass."),
    "point-out-of-scale other-measure": msg(
        "A reference point may not be comparable with the stock's biomass."
    ),
    "point-not-kept": msg(
        "In the projection, fishing at a reference point does not lead to that point's biomass."
    ),
    "near-role hidden-point": msg("A reference point may not have the role that was meant for it."),
    "rate-over-one": msg("A reference point or the advice needs more fish than there are."),
    # The future.
    "default-average": msg(
        "The future is taken to be like the average of all years. Recent years alone would give another catch."
    ),
    "table-as-blocks mean-of-data blocks-averaged blocks-not-averaged trend-averaged": msg(
        "Conditions have changed over time, and the advice depends on which are taken to hold in the future."
    ),
    "idle-assumption assumption-averaged assumption-bypassed assumption-not-projected"
    " dated-change-ignored dated-change-too-late": msg(
        "An assumption about the future does not apply in full."
    ),
    "no-fishing-averaged fleet-stays-closed fleet-closed assumed-f-rescaled allocation-not-met": msg(
        "The fleets' shares of the future fishing may not be those that were meant."
    ),
    "recruits-out-of-scale": msg("The recruitment assumed for the future is far from any in the past."),
    "recruits-without-error": msg(
        "Future recruitment is taken not to vary, so the risks may be understated."
    ),
    "uncertainty-twice": msg(
        "The uncertainty of the stock is counted twice, so the risks may be overstated."
    ),
    "starts-redrawn impossible-start": msg(
        "Some simulated stocks were too small to be possible and were replaced, so the risks may be understated."
    ),
    "catch-short": msg("Under some catch option, the stock is at times too small to give the catch."),
    # The advice.
    "bad-rule bad-advice bad-summary-f": msg("The rule for the advice gives no possible catch."),
    "risk-unattainable": msg("Even with no fishing, the risk is higher than the one accepted."),
    "risk-before-fishing": msg(
        "A risk is measured before the catch can affect it, so it does not limit the catch."
    ),
    "quota-risk": msg("If the CBA is taken in full, the risk is higher than the one accepted."),
    "fitted-catch-in-risk undefined-condition": msg("A risk may not measure what was meant."),
    "imprecise-catch few-replicates": msg(
        "There are too few simulations to fix the catch: another run could give a clearly different one."
    ),
    "mean-far-from-estimate": msg(
        "The CBA is a mean of simulations, and is far from the catch at the best estimates."
    ),
    "rule-jumps": msg(
        "The control rule has a jump: near it, a small change in biomass changes the catch greatly."
    ),
    "rule-change-lags": msg("A dated change in the control rule takes effect later than its date."),
    "no-previous-catch": msg(
        "The previous catch is zero, so the limit on the change in catch was not applied."
    ),
    "fixed-f-over-advice": msg("The fleets that the advice does not control take more than it allows."),
    "terminal-year-refished": msg(
        "The control rule does not take account of the latest figure for last year's catch."
    ),
    "p-star-idle": msg("The margin for uncertainty has no effect, since the simulations do not differ."),
    "bare-share mean-over-ages": msg("A setting of the model may not mean what was intended."),
    "idle-definition idle-estimate unused-estimate idle-deviation idle-acknowledgement fixed-quantity"
    " parameters-left-out": msg("A part of the model's description has no effect on the results."),
}

WARNINGS: dict[str, Message] = {code: text for codes, text in _WARNINGS.items() for code in codes.split()}

# By the key of results.json, or of its `analyses`.
DIAGNOSTICS = {
    "runs_tests": msg(
        "The model stays above or below some data for years on end, a sign that it misfits them."
    ),
    "retro": msg(
        "The retrospective analysis fails: past estimates do not hold up as years of data are added."
    ),
    "jitter": msg("Searches from other starting values do not confirm that this is the best fit."),
    "hindcast": msg(
        "The model does not predict some index of abundance better than its previous value does."
    ),
    "influence": msg(
        "The effect of the most influential data or assumptions could not be confirmed by refitting."
    ),
    "leaveout": msg("The estimate of the stock changes greatly if one survey is left out."),
    "osa": msg(
        "The model's predictions of some data miss in a way that chance does not explain, "
        "so its results may be biased or less certain than they look."
    ),
    "selftest": msg("On simulated data, the model does not reliably recover the true stock."),
    "profile": msg("The likelihood profiles do not confirm the estimates or their intervals."),
    "bootstrap": msg("The bootstrap, which measures uncertainty by refitting, is not fully reliable."),
    "mcmc": msg("The Bayesian sampling, which measures uncertainty, is not fully reliable."),
}
