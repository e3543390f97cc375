"""The options of Stock Synthesis that are carried over. Any other is refused by the name that its own files use."""

from __future__ import annotations

from cbadsl.importers.fields import Numbers
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg

CHOICES: dict[str, tuple[float, ...]] = {
    # The starter file
    "init_values_src": (0, 1),
    "prior_like": (0, 1),
    "soft_bounds": (0, 1),
    "retro_yr": (0,),
    # The data file
    "Nseas": (1,),
    "months/season": (12,),
    "Nsexes": (1, 2, -1),
    "Nareas": (1,),
    "fleet_type": (1, 3),
    "catch_units": (1, 2),
    "need_catch_mult": (0,),
    "index units": (0, 1, 2, 30, 33, 34),
    "index errtype": (0,),
    "discard_units": (1, 2, 3),
    "use meanbodysize_data": (0, 1),
    "meanbodysize type": (1, 2),
    "length bin method": (1, 2, 3),
    "use length composition data": (0, 1),
    "CompressBins": (0,),
    "CompError": (0, 1, 2),
    "Lbin_method": (1, 2, 3),
    "Use_MeanSize-at-Age_obs": (0, 1),
    "N sizefreq methods": (0,),
    "do tags": (0,),
    "morphcomp data": (0,),
    "selectivity priors": (0,),
    # The control file
    "wtatage": (0, 1),
    "N_Growth_Patterns": (1,),
    "N_platoons": (1,),
    "recr_dist_method": (2, 3, 4),
    "recruitment settlement assignments": (1,),
    "settlement month": (1,),
    "settlement age": (0,),
    "time-vary parm bound check": (1, 3),
    "autogen": (1,),
    "natM_type": (0, 3),
    "GrowthModel": (1,),
    "SD_add_to_LAA": (0,),
    "CV_Growth_Pattern": (0, 1, 2, 3),
    "maturity_option": (1, 2),
    "maturity_option, with wtatage.ss": (1, 2, 5),
    "fecundity_option": (1, 2, 3, 4, 5),
    "hermaphroditism": (0,),
    "parameter_offset_approach": (1, 2),
    "CohortGrowDev": (1,),
    "seasonal_effects_on_biology_parms": (0,),
    "PR_type": (0, 1, 2, 3, 4, 6),
    "env-var": (0,),
    "dev_link": (0, 1, 2),
    "dev_autocorr": (0,),
    "Block_Fxn": (0, 1, 2),
    "Spawner-Recruitment": (3,),
    "steepness in initial equ recruitment, with an initial F": (0,),
    "SR_regime": (0,),
    "SR_autocorr": (0,),
    "do_recdev": (1, 2),
    "recdev advanced options": (1,),
    "period of cycles in recruitment": (0,),
    "read_recdevs": (0,),
    "F_Method": (3,),
    "Q link": (1,),
    "Q extra_se": (0, 1),
    "Q biasadj": (0,),
    "Q float": (0, 1),
    "PR_type, of a floating q": (0, -1),
    "dev_link or Block, of a floating q": (0,),
    "size_selex Pattern": (0, 1, 15, 24),
    "size_selex Discard": (0, 1, 2),
    "size_selex Male, with Pattern 24": (0, 3, 4),
    "size_selex Male": (0,),
    "size_selex Special": (0,),
    "age_selex Pattern": (0, 10, 11, 12, 15, 17, 20),
    "age_selex Discard": (0,),
    "age_selex Male": (0,),
    "age_selex Special": (0,),
    "2D_AR1 selectivity": (0,),
    "TG_custom": (0,),
    "sd_offset": (1,),
    "F_std_units, with an F ballpark": (0, 1, 2, 3, 4),
    # ss3.par
    "a deviation with a negative phase": (0,),
    # The forecast file
    "Benchmarks": (0, 1, 2, 3),
    "Do_MSY": (0, 1, 2, 3, 4),
}


def chosen(name: str, value: Numbers) -> int:
    """The value of an option, once it is seen to be one that is carried over."""
    if float(value) not in CHOICES[name]:
        choices = [f"{choice:g}" for choice in CHOICES[name]]
        raise refusal(name, value, msg("the choices are: {names}", names=choices))
    return int(value)


def refusal(name: str, value: Numbers, hint: Message) -> InputError:
    """The error for an option, or a value, that is not carried over."""
    cause = msg("`{name}` = {value:g} of Stock Synthesis is not carried over", name=name, value=float(value))
    return error("unsupported", cause, value.places.item(), hint)
