from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm.core.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.measures import classify_households, members, relationship_to_head
from famsim_abm.measures.catalogue import HAMMEL_LASLETT, KOLENDA
from famsim_abm.population.founding import founding_couples
from tests.measures.on_paper import on_paper

PARENTS = "ram m60 wife=sita; sita f55"
ELDER_SON = "arun m35 of=ram+sita wife=asha; asha f30"
YOUNGER_SON = "bala m30 of=ram+sita wife=bina; bina f25"
WIDOW = "sita f55 widowed"
GIRL = "uma f12 of=ram+sita"
GRANDSON = "om m5 of=arun+asha"
AUNT = "aunt f58 widowed"
SERVANTS = "cook m40 wife=maid unrelated; maid f35 unrelated; page m9 of=cook+maid unrelated"

# The members, then the Hammel-Laslett class and the Kolenda type.
CASES = {
    "alone": ([WIDOW], "solitary", "single person"),
    "alone with servants": ([WIDOW, SERVANTS], "solitary", "single person"),
    "servants who outlived the family": ([SERVANTS], "simple", "nuclear"),
    "orphans": ([GIRL, "dev m20 of=ram+sita"], "no family", "subnuclear"),
    "half-siblings": ([GIRL, "dev m20 of=ram+gita"], "no family", "subnuclear"),
    "orphans and an aunt": (
        [GIRL, "dev m20 of=ram+sita", AUNT],
        "no family",
        "supplemented subnuclear",
    ),
    "grandmother and grandson": ([WIDOW, GRANDSON], "no family", "other"),
    "two whose parents are unknown": (["a m30; b m20"], "no family", "other"),
    "widow and daughter": ([WIDOW, GIRL], "simple", "subnuclear"),
    "widower and daughter": (["ram m60 widowed", GIRL], "simple", "subnuclear"),
    "widow, child and stepchild": ([WIDOW, GIRL, "dev m20 of=ram+gita"], "extended", "subnuclear"),
    "husband away": (["sita f40 spouse_away", GIRL], "simple", "subnuclear"),
    "three generations of the widowed": (
        [WIDOW, "arun m35 of=ram+sita widowed", GRANDSON],
        "extended",
        "supplemented subnuclear",
    ),
    "two widows, each with a child": (
        [WIDOW, GIRL, "asha f30 widowed", GRANDSON],
        "multiple",
        "supplemented subnuclear",
    ),
    "couple": ([PARENTS], "simple", "nuclear"),
    "couple, child and servants": ([PARENTS, GIRL, SERVANTS], "simple", "nuclear"),
    "couple and his child": ([PARENTS, "dev m20 of=ram+gita"], "simple", "nuclear"),
    "two wives": (
        ["ram m60 wife=sita,gita; sita f55; gita f40; dev m9 of=ram+gita", GIRL],
        "simple",
        "nuclear",
    ),
    "couple and a divorced daughter": (
        [PARENTS, "uma f30 of=ram+sita divorced"],
        "simple",
        "supplemented nuclear",
    ),
    "couple and his mother": ([WIDOW, ELDER_SON, GRANDSON], "extended", "supplemented nuclear"),
    "couple and his sister": ([ELDER_SON, GIRL], "extended", "supplemented nuclear"),
    "couple, a son's widow and her child": (
        [PARENTS, "asha f30 widowed", GRANDSON],
        "multiple",
        "supplemented nuclear",
    ),
    "married brothers": ([ELDER_SON, YOUNGER_SON, GRANDSON], "multiple", "collateral joint"),
    "married brother and sister": (
        [ELDER_SON, "dev m30 wife=uma; uma f25 of=ram+sita"],
        "multiple",
        "collateral joint",
    ),
    "married brothers and their mother": (
        [WIDOW, ELDER_SON, YOUNGER_SON],
        "multiple",
        "supplemented collateral joint",
    ),
    "parents and a married son": ([PARENTS, ELDER_SON, GIRL, GRANDSON], "multiple", "lineal joint"),
    "parents and a married daughter": (
        [PARENTS, "dev m30 wife=uma; uma f25 of=ram+sita"],
        "multiple",
        "lineal joint",
    ),
    "parents, a married son and an aunt": (
        [PARENTS, ELDER_SON, AUNT],
        "multiple",
        "supplemented lineal joint",
    ),
    "parents and two married sons": (
        [PARENTS, ELDER_SON, YOUNGER_SON, GIRL, GRANDSON],
        "multiple",
        "lineal-collateral joint",
    ),
    "parents, two married sons and an aunt": (
        [PARENTS, ELDER_SON, YOUNGER_SON, AUNT],
        "multiple",
        "supplemented lineal-collateral joint",
    ),
    "married cousins": ([ELDER_SON, "dev m30 of=hari+gita wife=uma; uma f25"], "multiple", "other"),
    "three couples in a line": (
        [PARENTS, ELDER_SON, "om m15 of=arun+asha wife=oja; oja f12"],
        "multiple",
        "other",
    ),
}


def household(*members):
    return on_paper("; ".join(members).replace("; ", "\n"))


def classified(*members):
    return classify_households(household(*members)).iloc[0]


@pytest.mark.parametrize("name", CASES)
def test_households_on_paper(name):
    members, *types = CASES[name]
    assert classified(*members)[["hammel_laslett", "kolenda"]].tolist() == types


def test_every_type_is_drawn_on_paper():
    assert {case[1] for case in CASES.values()} == set(HAMMEL_LASLETT)
    assert {case[2] for case in CASES.values()} == set(KOLENDA)


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        # size, couples, generations, joint, extended, female head
        ([PARENTS], [2, 1, 1, False, False, False]),
        (["ram m50 wife=sita; sita f55"], [2, 1, 1, False, False, False]),
        (["ram m60 wife=sita,gita; sita f55; gita f40"], [3, 1, 1, False, False, False]),
        ([WIDOW, ELDER_SON, YOUNGER_SON, GRANDSON], [6, 2, 3, True, False, True]),
        ([PARENTS, ELDER_SON], [4, 2, 2, False, True, False]),
        ([PARENTS, ELDER_SON, YOUNGER_SON], [6, 3, 2, True, True, False]),
        ([PARENTS, SERVANTS], [5, 2, 1, False, False, False]),
        ([WIDOW, "om m5 generation=3"], [2, 0, 2, False, False, True]),
    ],
)
def test_couples_generations_and_head(members, expected):
    columns = ["size", "couples", "generations", "joint", "extended", "female_head"]
    assert classified(*members)[columns].tolist() == expected


def test_kin_in_another_household_do_not_count():
    table = classify_households(on_paper(f"{WIDOW}\n\n{GIRL}\n\ndev m20 of=ram+sita\n{AUNT}"))
    assert table["household"].tolist() == [1, 2, 3]
    assert table["kolenda"].tolist() == ["single person", "single person", "other"]
    assert table["hammel_laslett"].tolist() == ["solitary", "solitary", "no family"]


def test_nobody():
    table = classify_households(founding_couples(0, 1900))
    assert table.empty
    assert table.dtypes.equals(classify_households(founding_couples(1, 1900)).dtypes)
    assert table["household"].dtype == "uint64"


@st.composite
def villages(draw):
    """Family trees with some members dead, dealt into households."""
    rng = draw(st.randoms(use_true_random=True))
    lines = []

    def grow(name, parents, depth, home):
        age = 80 - 25 * depth
        is_man = rng.random() < 0.7
        home = home if rng.random() < 0.8 else len(lines) + 1000
        words = [name, f"{'m' if is_man else 'f'}{age}", f"of={parents}", f"generation={depth}"]
        words += ["unrelated"] * (rng.random() < 0.03)
        if depth == 3 or rng.random() < 0.15 + 0.2 * depth:
            lines.append((home, words))
            return
        spouses = [f"{name}w{n}" for n in range(rng.choice([1, 1, 1, 1 + is_man]))]
        living = [spouse for spouse in spouses if rng.random() < 0.4 + 0.25 * depth]
        is_alive = rng.random() < 0.4 + 0.25 * depth
        status = rng.choice(["widowed", "divorced", "spouse_away"])
        for spouse in living:
            tie = status if not is_alive else "marriages=1" if is_man else f"wife={name}"
            lines.append((home, [spouse, f"{'f' if is_man else 'm'}{age - 5}", tie]))
        if is_alive:
            tie = status if not living else f"wife={','.join(living)}" if is_man else "marriages=1"
            lines.append((home, [*words, tie]))
        for child in range(rng.randint(0, 3 - depth // 2)):
            couple = [name, rng.choice(spouses)]
            grow(f"{name}c{child}", "+".join(couple[:: 1 if is_man else -1]), depth + 1, home)

    for family in range(12):
        grow(
            f"f{family}",
            f"old{family}",
            rng.choice([0, 1, 1]),
            family // 2 if family < 4 else family,
        )
    homes = {}
    for home, words in lines:
        homes.setdefault(home, []).append(" ".join(words))
    return on_paper("\n\n".join("\n".join(members) for members in homes.values()))


def plainly_classified(members):
    """The definitions, word for word, on one household's rows."""
    kin = [p for p in members if not p["unrelated"]]
    if all(p["sex"] == Sex.FEMALE and p["spouse"] != NOBODY for p in kin):  # a servant is head
        kin = members
    here = {p["person"]: p for p in kin}

    def parents(person):
        return {here[person]["mother"], here[person]["father"]} - {NOBODY}

    def children(parent):
        return {person for person in here if parent in parents(person)}

    couples = []
    for man in here:
        wives = {p for p in here if here[p]["spouse"] == man}
        if wives and here[man]["sex"] == Sex.MALE:
            couples.append({man, *wives})
    partnered = set().union(*couples)
    unattached = {p for p in here if p not in partnered and not children(p)}

    units = [set(couple) for couple in couples]
    for child in unattached:
        for parent in [p for p in (here[child]["mother"], here[child]["father"]) if p in here][:1]:
            if not any(parent in unit for unit in units):
                units.append({parent})
            next(unit for unit in units if parent in unit).add(child)
    if len(kin) == 1:
        hammel_laslett = "solitary"
    elif len(units) == 1:
        hammel_laslett = "simple" if units[0] == set(here) else "extended"
    else:
        hammel_laslett = "multiple" if units else "no family"

    def parents_of_all(persons):
        return set().union(*map(parents, persons))

    core = partnered | {
        p
        for p in unattached
        if parents(p) & partnered and here[p]["marital_status"] == MaritalStatus.NEVER_MARRIED
    }
    if len(kin) == 1:
        kolenda = "single person"
    elif not couples:
        broods = [children(parent) for parent in parents_of_all(here)]
        core = max((b | parents_of_all(b) & set(here) for b in broods), key=len, default=set())
        kolenda = "subnuclear" if len(core) > 1 else "other"
    elif len(couples) == 1:
        kolenda = "nuclear"
    elif any(all(c == top or parents_of_all(c) & top for c in couples) for top in couples):
        kolenda = "lineal joint" if len(couples) == 2 else "lineal-collateral joint"
    else:
        kolenda = "collateral joint" if set.intersection(*map(parents_of_all, couples)) else "other"
    if kolenda not in ("single person", "other") and core != set(here):
        kolenda = f"supplemented {kolenda}"

    levels = Counter(here[p]["generation"] for p in partnered if here[p]["sex"] == Sex.MALE)
    generations = len({p["generation"] for p in kin})
    return [
        hammel_laslett,
        kolenda,
        any(n > 1 for n in levels.values()),
        len(levels) > 1,
        generations,
    ]


@settings(max_examples=40)
@given(villages())
def test_agrees_with_a_plain_reading_of_the_definitions(population):
    table = classify_households(population)
    rows = population.rows
    for found in table.itertuples():
        members = [
            dict(zip(rows.dtype.names, row, strict=True))
            for row in rows[rows["household"] == found.household].tolist()
        ]
        assert plainly_classified(members) == [
            *(found.hammel_laslett, found.kolenda),
            *(found.joint, found.extended, found.generations),
        ]


@settings(max_examples=3)
@given(villages())
def test_blocks_do_not_show(population):
    whole = classify_households(population), relationship_to_head(population)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(members, "BLOCK_HOUSEHOLDS", 4)
        pd.testing.assert_frame_equal(classify_households(population), whole[0])
        assert relationship_to_head(population).equals(whole[1])
