"""What each member of a closed household is to its head, in a word."""

from famsim_abm.core.codes import NOBODY
from famsim_abm.measures.relationships import relationship_to_head
from famsim_abm.population.table import Population

HAS_STEPPARENT = "*"

_BY_SEX = {
    "spouse": ("husband", "wife"),
    "child-in-law": ("son-in-law", "daughter-in-law"),
    "grandchild": ("grandson", "granddaughter"),
    "sibling": ("brother", "sister"),
    "sibling-in-law": ("brother-in-law", "sister-in-law"),
    "nephew or niece": ("nephew", "niece"),
}


def roles_in(household: Population) -> dict[int, str]:
    """By key. Empty without a genealogy, since many ties run through the dead."""
    if household.genealogy is None:
        return {}
    rows = household.rows
    head = int(rows["person"][household.head_rows()[0]])
    spouses = dict(rows[["person", "spouse"]].tolist())
    members = rows[["person", "sex", "mother", "father"]].tolist()
    roles = {}
    for (key, sex, *parents), word in zip(members, relationship_to_head(household), strict=True):
        if word in ("son", "daughter") and head not in parents:
            roles[key] = f"step{word}"
            continue
        has_stepparent = any(spouses.get(p, NOBODY) not in (NOBODY, *parents) for p in parents)
        roles[key] = _BY_SEX.get(word, (word, word))[sex] + HAS_STEPPARENT * has_stepparent
    return roles
