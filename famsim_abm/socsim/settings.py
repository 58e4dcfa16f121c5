"""SOCSIM's options as a scenario's settings."""

from collections.abc import Sequence
from typing import Any

from famsim_abm.socsim.supervisory import PARENTS, Options

_PARENTS = dict(
    zip(PARENTS, ("mother", "father", "same_sex_parent", "other_sex_parent"), strict=True)
)
_WIDEST_GAP = 1200  # months


def period_settings(options: Options, groups: Sequence[int]) -> dict[str, Any]:
    """All but the rates themselves."""
    o = options
    fertility: dict[str, Any] = {
        "interval_months": o.bint,
        "share_boys": o.proportion_male,
        "random_father": bool(o.random_father),
        "inherited_multiplier": {
            "used": bool(o.hetfert),
            "mothers_share": o.alpha,
            "exponent": o.betaT,
        },
    }
    marriage: dict[str, Any] = {
        "queues": o.marriage_queues,
        "at_childbirth": bool(o.marriage_after_childbirth),
        "youngest_groom": o.random_father_min_age,
        "candidates_seen": o.marriage_sample_size,
        "choice": o.marriage_eval,
    }
    gaps = [
        {
            "age_gap": _of_group(o.agedif_marriage_mean, group),
            "age_gap_sd": _of_group(o.agedif_marriage_sd, group),
        }
        for group in groups
    ]
    if o.marriage_eval == "distribution":
        marriage |= gaps[0]
    else:
        marriage |= {
            "best_gap": _years(o.marriage_peak_age),
            "smallest_gap": _years(o.marriage_agedif_min),
            "largest_gap": _years(o.marriage_agedif_max),
            "slope": o.marriage_slope_ratio,
        }
    passes = (abs(o.endogamy), round(1 - abs(o.endogamy), 12)) if o.endogamy else (1.0, 1.0)
    own, other = passes[::-1] if o.endogamy < 0 else passes
    marriage |= {"own_group_passes": own, "other_group_passes": other}
    settings = {"fertility": fertility, "marriage": marriage}
    if list(groups) == [1]:
        return settings
    if isinstance(o.child_inherits_group, int):
        fertility["childs_group"] = str(o.child_inherits_group)
    else:
        fertility["childs_group_from"] = _PARENTS[o.child_inherits_group]
    settings["group_moves"] = {"family_follows": bool(o.hhmigration)}
    if o.marriage_eval == "distribution" and {*o.agedif_marriage_mean, *o.agedif_marriage_sd} != {
        1
    }:
        settings["groups"] = {
            str(group): {"marriage": gap} for group, gap in zip(groups, gaps, strict=True)
        }
    return settings


def _of_group(by_group: dict[int, float], group: int) -> float:
    return by_group[max(stated for stated in by_group if stated <= group)]


def _years(months: float) -> float:
    return round(min(max(months, -_WIDEST_GAP), _WIDEST_GAP) / 12, 4)
