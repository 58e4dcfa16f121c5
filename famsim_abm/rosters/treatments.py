"""This module names everything that an import treats specially, assumes or changes, and counts how
often each happens.
"""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from famsim_abm.files.tables import Table

# These are reported even when there are none.
HARD_CASES = {
    "wives_husband_absent": "wives whose husband lives elsewhere",
    "husbands_wife_absent": "husbands whose wife lives elsewhere",
    "men_several_wives": "men with several wives",
    "divorced": "divorced or separated persons",
    "unrelated": "servants, lodgers and other unrelated members",
    "head_replaced": "reported heads who are not the model's head (the eldest)",
    "households_over_20": "households of more than 20, kept whole",
    "parity_estimated": "women whose parity is unknown, so estimated from children at home",
    "age_imputed": "unknown ages, imputed",
}
LEFT_OUT = {
    "group_quarters_left_out": "persons in group quarters, left out",
    "visitors_left_out": "visitors (not usual residents), left out",
    "absent_left_out": "persons who did not sleep there last night, left out",
}
TREATMENTS = {
    **HARD_CASES,
    **LEFT_OUT,
    "households_left_out": "households left out, since none of their members is kept",
    "residence_unknown": "persons not known to live or to have slept there, kept",
    "pointer_to_left_out": "pointers to someone left out, read as not living here",
    "spouse_made_head": "spouses who stand for a reported head who is left out",
    "households_partial": "households with members missing from the file, taken as they are",
    "households_over_size": "households with more rows than their stated size, taken as they are",
    "age_minus_one": "ages of -1 (born after the income year), set to 0",
    "parity_of_men": "men with children ever born, which the model counts for women only: cleared",
    "age_98_or_99": "ages of 98 or 99, taken as ages (if they are codes, say so in a mapping)",
    "age_rounded": "ages with a fraction or in months, cut to completed years",
    "age_open_ended": "ages such as 95+, set to that age",
    "age_capped": "ages of 110 or more, set to 109",
    "sex_imputed": "unknown sexes, imputed",
    "relationship_unknown": "unknown relationships, taken as relatives",
    "households_ids_alike": "households whose ids differ only in case or zeros, kept apart",
    "households_no_head": "households with no reported head",
    "households_several_heads": "households with several reported heads, of whom the eldest counts",
    "unrelated_made_related": "unrelated members taken as related, being the family or its kin",
    "visitors": "visitors (not usual residents), kept as members",
    "pointer_codes": "pointers that are no person's id, such as 0 or 99, read as not living here",
    "spouse_pointer_dangling": "spouse pointers that name nobody in the household",
    "parent_pointer_dangling": "parent pointers that name nobody in the household",
    "spouse_pointer_one_sided": "couples linked though only one names the other",
    "spouse_pointer_dropped": "spouse pointers dropped, since the rest of the roster denies them",
    "same_sex_partners": "persons with a partner of their own sex, whom the model cannot link",
    "parent_link_dropped": "persons whose stated parent is no older, or of the other sex: unlinked",
    "couples_derived": "wives linked to the head, or heads to a husband, by relationship",
    "couples_matched": "other couples, matched by relationship and age",
    "parents_derived": "persons linked to a parent by relationship and age",
    "parents_placeholder": "persons given a placeholder for an absent parent whom they share",
    "status_child": "children under 15 with no marital status, taken as never married",
    "status_imputed": "others with no marital status, imputed",
    "status_made_married": "persons reported as not married who live with a spouse: now married",
    "status_not_yet_together": "persons wed but not yet living together, taken as never married",
    "status_formerly_married": "formerly married persons, taken as widowed",
    "weights_averaged": "households whose members' weights differ, given the mean",
    "weights_zero": "households with a weight of 0, which `scale_to` never copies",
    "groups_mixed": "households whose members' groups differ, given the eldest's",
}


class Ledger:
    """A ledger records which rows met each treatment. One member stands for a household."""

    def __init__(self, table: Table, earlier: Mapping[str, tuple[int, str]] | None = None) -> None:
        """Start a ledger. `earlier` is the `summary` of one kept before some rows were left out."""
        self.table, self._earlier = table, earlier or {}
        self._marks: dict[str, list[NDArray[np.bool_]]] = {name: [] for name in TREATMENTS}

    def note(self, treatment: str, rows: NDArray[np.bool_]) -> None:
        if rows.any():
            self._marks[treatment].append(rows)

    def rows(self, treatment: str) -> NDArray[np.bool_]:
        return sum(self._marks[treatment], np.zeros(len(self.table), bool))

    def summary(self) -> dict[str, tuple[int, str]]:
        """Return the count of each treatment that occurred, and its first place, such as "line
        7"."""
        return dict(self._earlier) | {
            name: (
                sum(int(r.sum()) for r in marks),
                self.table.place(self.rows(name).argmax().item()),
            )
            for name, marks in self._marks.items()
            if marks
        }

    def counts(self, always: Collection[str] = ()) -> dict[str, int]:
        found = dict.fromkeys(always, 0) | {name: n for name, (n, _) in self.summary().items()}
        return {name: found[name] for name in TREATMENTS if name in found}

    def examples(self) -> dict[str, str]:
        return {name: place for name, (_, place) in self.summary().items()}
