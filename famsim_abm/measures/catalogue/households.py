"""These measures describe households: their types, their members, and who lives with whom.

Households are classified in two ways, since users compare them with two kinds of source:

- `TYPE_SCHEMES` are those of historical demography and of the FAMSIM paper. They look at couples
  and family units, ignore lodgers, and need no head. Both models give them, for the last year.
- `UN_TYPES` and `UN_TRAITS` are those of the UN's database, which projections are fitted to. They
  start from the head, and a lodger changes the type. The closed model gives them, in any year.

There are likewise two lists of living arrangements, which ask the same questions of a `Company`:

- `ARRANGEMENTS` put each person in the first that fits, so they add up to 100% and can be stacked.
- `UN_ARRANGEMENTS` overlap, as the UN's do: a woman may be with a spouse and with two parents.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from famsim_abm.core.codes import Sex
from famsim_abm.measures.catalogue.entries import Catalogue, Condition, Measure

OF_HOUSEHOLDS, OF_PERSONS = "% of households", "% of persons"

# The historical schemes. `households/types.py` has the rules that choose among each one's types.

HAMMEL_LASLETT: Catalogue[Measure] = Catalogue("Hammel-Laslett", OF_HOUSEHOLDS)
SOLITARY = HAMMEL_LASLETT.add(Measure("solitary", "one person"))
NO_FAMILY = HAMMEL_LASLETT.add(Measure("no family", "several persons, but no unit"))
SIMPLE = HAMMEL_LASLETT.add(Measure("simple", "one unit and nobody else"))
EXTENDED = HAMMEL_LASLETT.add(Measure("extended", "one unit and other kin"))
MULTIPLE = HAMMEL_LASLETT.add(Measure("multiple", "two or more units"))

KOLENDA: Catalogue[Measure] = Catalogue("Kolenda", OF_HOUSEHOLDS)


def _plain_and_supplemented(name: str, meaning: str) -> tuple[int, int]:
    plain = KOLENDA.add(Measure(name, meaning))
    return plain, KOLENDA.add(Measure(f"supplemented {name}", "the same, and further kin"))


SINGLE_PERSON = KOLENDA.add(Measure("single person", "one person"))
SUBNUCLEAR = _plain_and_supplemented(
    "subnuclear", "no couple, but a parent with children, or siblings"
)
NUCLEAR = _plain_and_supplemented("nuclear", "one couple")
COLLATERAL = _plain_and_supplemented(
    "collateral joint", "the couples of two or more married siblings, and no parent couple"
)
LINEAL = _plain_and_supplemented("lineal joint", "a parent couple and one married child's couple")
LINEAL_COLLATERAL = _plain_and_supplemented(
    "lineal-collateral joint", "a parent couple and two or more married children's couples"
)
OTHER_TYPE = KOLENDA.add(
    Measure(
        "other",
        "anything else, such as married cousins, couples of three generations, or a widow and "
        "her grandson",
    )
)

# The paper's "extended" is not Hammel and Laslett's, nor its "joint" Kolenda's, and reports show
# all three schemes. So these labels spell the paper's out.
COUPLES: Catalogue[Measure] = Catalogue("Couples", OF_HOUSEHOLDS)


def _couples(name: str, meaning: str) -> int:
    return COUPLES.add(Measure(name, meaning, label=meaning.capitalize()))


NEITHER = _couples("neither", "at most one couple")
JOINT_ONLY = _couples("joint only", "several couples, all of one generation")
EXTENDED_ONLY = _couples("extended only", "several couples, each of another generation")
JOINT_AND_EXTENDED = _couples(
    "joint and extended", "couples both of one and of different generations"
)

TYPE_SCHEMES = {"hammel_laslett": HAMMEL_LASLETT, "kolenda": KOLENDA, "famsim": COUPLES}

# Relationships to the head. `households/relationships.py` has the rules that choose among them.

RELATIONSHIPS: Catalogue[Measure] = Catalogue("Relationship to the head", OF_PERSONS)
HEAD = RELATIONSHIPS.add(Measure("head", "the eldest member"))
HEADS_SPOUSE = RELATIONSHIPS.add(Measure("spouse", "the head's husband or wife"))
SON = RELATIONSHIPS.add(Measure("son", "a son or stepson"))
DAUGHTER = RELATIONSHIPS.add(Measure("daughter", "a daughter or stepdaughter"))
CHILD_IN_LAW = RELATIONSHIPS.add(Measure("child-in-law", "a child's spouse, widow or widower"))
GRANDCHILD = RELATIONSHIPS.add(Measure("grandchild", "a child's child"))
SIBLING = RELATIONSHIPS.add(Measure("sibling", "a child of either of the head's parents"))
SIBLING_IN_LAW = RELATIONSHIPS.add(
    Measure("sibling-in-law", "a sibling's spouse, or the spouse's sibling")
)
NEPHEW_OR_NIECE = RELATIONSHIPS.add(Measure("nephew or niece", "a sibling's child"))
OTHER_RELATIVE = RELATIONSHIPS.add(Measure("other relative", "any other member of the family"))
UNRELATED = RELATIONSHIPS.add(
    Measure("unrelated", "someone who came as a servant, lodger or foster child")
)


class Related(NamedTuple):
    """A category of the 1961 Census of India is a question about this description of a member."""

    relationship: int  # its place in RELATIONSHIPS
    is_married: bool


_Category = Condition[Related]
CENSUS_CATEGORIES = Catalogue(  # a member is of the first that fits
    "Census categories",
    OF_PERSONS,
    _Category(
        "heads and spouses",
        "the head, and the head's spouse",
        lambda m: m.relationship in (HEAD, HEADS_SPOUSE),
    ),
    _Category(
        "married sons",
        "the head's sons who are now married",
        lambda m: m.relationship == SON and m.is_married,
    ),
    _Category(
        "other married relations",
        "other relatives who are now married",
        lambda m: m.relationship != UNRELATED and m.is_married,
    ),
    _Category(
        "never married, widowed or divorced relations",
        "all other relatives",
        lambda m: m.relationship != UNRELATED,
    ),
    _Category("unrelated persons", "the unrelated", lambda m: True),
)

RELATIONSHIP_SCHEMES: dict[str, Catalogue[Any]] = {
    "detailed": RELATIONSHIPS,
    "census": CENSUS_CATEGORIES,
}

WORKING_AGES = (15, 65)  # from the first until the second


class Totals(NamedTuple):
    """The rows of `structure.csv` are read from these sums of households and of persons."""

    households: float
    by_generations: Any  # households with 1, 2, 3, and 4 or more
    by_couples: Any  # households of each type of COUPLES
    female_heads: float
    children: float
    of_working_age: float
    old: float


@dataclass(frozen=True)
class PerHundred(Measure):
    """This row of `structure.csv` is one sum per hundred of another, by default of households."""

    part: Callable[[Totals], float]
    whole: Callable[[Totals], float] = lambda totals: totals.households


def _generations(name: str, count: int, meaning: str) -> PerHundred:
    return PerHundred(name, f"households with {meaning}", lambda t: t.by_generations[count - 1])


def _dependency(name: str, who: str, part: Callable[[Totals], float]) -> PerHundred:
    unit = f"per 100 persons aged {WORKING_AGES[0]} to {WORKING_AGES[1] - 1}"
    return PerHundred(name, f"persons {who}, {unit}", part, lambda t: t.of_working_age, unit=unit)


STRUCTURE = Catalogue(
    "Structure",
    OF_HOUSEHOLDS,
    _generations("pct_one_generation", 1, "one generation present"),
    _generations("pct_two_generations", 2, "two, as a grandmother and her grandson are"),
    _generations("pct_three_generations", 3, "three"),
    _generations("pct_four_or_more_generations", 4, "four or more"),
    PerHundred(
        "pct_joint",
        "households that are joint in the FAMSIM paper's scheme",
        lambda t: t.by_couples[JOINT_ONLY] + t.by_couples[JOINT_AND_EXTENDED],
        label="% with two or more couples of one generation",
    ),
    PerHundred(
        "pct_extended",
        "households that are extended in that scheme",
        lambda t: t.by_couples[EXTENDED_ONLY] + t.by_couples[JOINT_AND_EXTENDED],
        label="% with couples of different generations",
    ),
    PerHundred("pct_female_head", "households that a woman heads", lambda t: t.female_heads),
    _dependency("child_dependency_ratio", "under 15", lambda t: t.children),
    _dependency("old_age_dependency_ratio", "aged 65 or more", lambda t: t.old),
    _dependency("total_dependency_ratio", "of both those ages", lambda t: t.children + t.old),
)

# Living arrangements. Numba compiles each of these questions.


class Company(NamedTuple):
    """A living arrangement is a question about this: who else is in a person's household."""

    size: int  # with the person
    has_spouse: bool
    has_child: bool
    parents: int


def _is_alone(company: Company) -> bool:
    return company.size == 1


def _has_spouse_only(company: Company) -> bool:
    return company.has_spouse and company.size == 2


class Housed(NamedTuple):
    """The search for kin knows this of a person's household."""

    company: Company
    has_kin: bool  # by birth or by marriage


class Resident(NamedTuple):
    """The count of the UN's classes knows this of a person."""

    company: Company
    has_known_children: bool  # any that they ever had are in the genealogy
    has_living_child: bool  # anywhere; one who emigrated is taken to live on


_Arrangement = Condition[Housed]
ARRANGEMENTS = Catalogue(
    "Living arrangements",
    OF_PERSONS,
    _Arrangement("alone", "nobody", lambda p: _is_alone(p.company)),
    _Arrangement(
        "with a spouse only", "the spouse, and nobody else", lambda p: _has_spouse_only(p.company)
    ),
    _Arrangement(
        "with a spouse and children",
        "the spouse and a child",
        lambda p: p.company.has_spouse and p.company.has_child,
    ),
    _Arrangement(
        "with a spouse and others",
        "the spouse and, for instance, parents or stepchildren",
        lambda p: p.company.has_spouse,
    ),
    _Arrangement("with children", "a child", lambda p: p.company.has_child),
    _Arrangement("with two parents", "both parents", lambda p: p.company.parents == 2),
    _Arrangement("with one parent", "one parent", lambda p: p.company.parents == 1),
    _Arrangement(
        "with other kin", "any other relative, by birth or by marriage", lambda p: p.has_kin
    ),
    _Arrangement(
        "with non-kin", "only lodgers, or the family that the person lodges with", lambda p: True
    ),
)

_OfResident = Condition[Resident]
UN_ARRANGEMENTS = Catalogue(
    "The UN's living arrangements",
    "persons",
    _OfResident("alone", "they live alone", lambda p: _is_alone(p.company)),
    _OfResident(
        "alone_no_living_child",
        "they are among `alone_children_known`, and have no living child. A child who emigrated "
        "counts as living",
        lambda p: _is_alone(p.company) and p.has_known_children and not p.has_living_child,
    ),
    _OfResident("with_spouse", "they live with their spouse", lambda p: p.company.has_spouse),
    _OfResident(
        "with_spouse_only", "the same, with nobody else", lambda p: _has_spouse_only(p.company)
    ),
    _OfResident("with_children", "they live with a child of theirs", lambda p: p.company.has_child),
    _OfResident("with_two_parents", "both parents are there", lambda p: p.company.parents == 2),
    _OfResident("with_one_parent", "one parent is there", lambda p: p.company.parents == 1),
    _OfResident("with_no_parent", "neither parent is there", lambda p: p.company.parents == 0),
)
# These are counted and stored as the arrangements are, but only to divide one of them by.
UN_DENOMINATORS = Catalogue(
    "Denominators",
    "persons",
    _OfResident(
        "alone_children_known",
        "they live alone, and are not founders or immigrants who came at 15 or older, whose "
        "children may not be known",
        lambda p: _is_alone(p.company) and p.has_known_children,
    ),
)

# The UN's classes of household. `households/un_classes.py` counts them, in the cell of the head.


class Home(NamedTuple):
    """A class of the UN's is a question about this description of one household."""

    size: int
    head_is_female: bool
    has_spouse: bool  # of the head
    has_others: bool  # than the head, the spouse, and the children of either
    has_unrelated_others: bool
    youngest: int
    eldest: int
    has_adult_with_elder: bool
    has_three_generations: bool
    has_grandchild_without_parents: bool


LARGEST_SIZE = 11  # and over
UN_SIZES = (*(f"size_{n}" for n in range(1, LARGEST_SIZE)), f"size_{LARGEST_SIZE}plus")

_Class = Condition[Home]
UN_TYPES = Catalogue(  # a household is of the first that fits
    "The UN's types",
    OF_HOUSEHOLDS,
    _Class("one_person", "the head alone", lambda h: h.size == 1),
    _Class("couple_only", "the head and a spouse", lambda h: h.has_spouse and h.size == 2),
    _Class(
        "couple_children",
        "the head, a spouse, and the children of either, who may be of any age",
        lambda h: h.has_spouse and not h.has_others,
        label="Couple with children",
    ),
    _Class(
        "single_mother",
        "a female head and her children",
        lambda h: h.head_is_female and not h.has_others,
    ),
    _Class("single_father", "a male head and his children", lambda h: not h.has_others),
    _Class(
        "extended",
        "with other members, who are all kin",
        lambda h: not h.has_unrelated_others,
        label="Extended family",
    ),
    _Class(
        "non_relatives",
        "with at least one other member who is unrelated",
        lambda h: True,
        label="With non-relatives",
    ),
)
UN_TRAITS = Catalogue(  # a household may have several
    "The UN's traits",
    OF_HOUSEHOLDS,
    _Class(
        "multi_generation",
        "with someone of 20 or more who lives with a parent, parent-in-law or grandparent",
        lambda h: h.has_adult_with_elder,
    ),
    _Class(
        "three_generation",
        "with three generations in the direct line, where a spouse's parent counts as one's own",
        lambda h: h.has_three_generations,
    ),
    _Class(
        "skip_generation",
        "with a grandchild who has no parent there, and without three generations",
        lambda h: h.has_grandchild_without_parents and not h.has_three_generations,
    ),
    _Class(
        "with_under15",
        "with a member under 15",
        lambda h: h.youngest < 15,
        label="A member under 15",
    ),
    _Class(
        "with_60plus",
        "with a member aged 60 or more",
        lambda h: h.eldest >= 60,
        label="A member aged 60+",
    ),
    _Class(
        "with_65plus",
        "with a member aged 65 or more",
        lambda h: h.eldest >= 65,
        label="A member aged 65+",
    ),
    _Class(
        "with_under15_and_60plus",
        "with a member under 15, and one aged 60 or more",
        lambda h: h.youngest < 15 and h.eldest >= 60,
        label="Members under 15 and 60+",
    ),
)
SIZE_CLASSES = {
    "size_1": UN_SIZES[:1],
    "size_2_3": UN_SIZES[1:3],
    "size_4_5": UN_SIZES[3:5],
    "size_6plus": UN_SIZES[5:],
}

Ages = tuple[int, int | None]  # from the first until the second, in whole five-year groups
ANY_AGE: Ages = (0, None)
_UNDER_15, _UNDER_20, _20_TO_64, _FROM_60, _FROM_65 = (
    *((0, 15), (0, 20), (20, 65)),
    *((60, None), (65, None)),
)


@dataclass(frozen=True)
class UnMeasure(Measure):
    """This column of `household_classes.csv` is a sum of stored counts, divided by another."""

    counts: Sequence[str]
    _: KW_ONLY
    ages: Ages = ANY_AGE  # of the persons, or of the heads of the households
    sex: Sex | None = None
    among: str = ""  # a count of persons of the same ages; by default it is all households

    @property
    def is_percentage(self) -> bool:
        return self.unit.startswith("%")


def _size_class(name: str, sizes: str) -> UnMeasure:
    label = f"{sizes} member" + "s" * (sizes != "1")
    return UnMeasure(name, f"with {label}", SIZE_CLASSES[name], label=label)


def _classes(catalogue: Catalogue[_Class]) -> list[UnMeasure]:
    return [UnMeasure(name, c.meaning, [name], label=c.label) for name, c in catalogue.items()]


def _heads(name: str, aged: str, ages: Ages) -> UnMeasure:
    return UnMeasure(name, f"with a head {aged}", ["households"], ages=ages, label=f"Head {aged}")


def _members(name: str, aged: str, ages: Ages) -> UnMeasure:
    meaning, label = f"the mean number of members {aged}", f"Members {aged}"
    return UnMeasure(name, meaning, ["persons"], ages=ages, label=label, unit="persons")


def _old(count: str, how: str, label: str = "") -> UnMeasure:
    meaning = f"the percentage of persons aged 65 or more who live {how}"
    return UnMeasure(
        f"old_{count}",
        meaning,
        [count],
        ages=_FROM_65,
        among="persons",
        label=label,
        unit=OF_PERSONS,
    )


def _children(count: str, parents: str) -> UnMeasure:
    return UnMeasure(
        f"children_{count}",
        f"the percentage of children under 15 who live with {parents}",
        [count],
        ages=_UNDER_15,
        among="persons",
        label=f"Under 15: with {parents}",
        unit=OF_PERSONS,
    )


_SINGLE_PARENTS = ("single_mother", "single_father")
UN_MEASURES = Catalogue(  # they are named as in the UN's database
    "UN classes",
    OF_HOUSEHOLDS,
    UnMeasure("mean_size", "the mean number of members", ["persons"], unit="persons"),
    _size_class("size_1", "1"),
    _size_class("size_2_3", "2-3"),
    _size_class("size_4_5", "4-5"),
    _size_class("size_6plus", "6 or more"),
    *(
        UnMeasure(name, "with exactly that many members, or in the last, 11 or more", [name])
        for name in UN_SIZES[1:]
    ),
    *_classes(UN_TYPES),
    UnMeasure("single_parent", "`single_mother` and `single_father` together", _SINGLE_PARENTS),
    UnMeasure(
        "nuclear",
        "`couple_only`, `couple_children` and `single_parent` together",
        ["couple_only", "couple_children", *_SINGLE_PARENTS],
    ),
    *_classes(UN_TRAITS),
    UnMeasure("female_head", "with a female head", ["households"], sex=Sex.FEMALE),
    _heads("head_under20", "under 20", _UNDER_20),
    _heads("head_20_64", "aged 20-64", _20_TO_64),
    _heads("head_60plus", "aged 60+", _FROM_60),
    _heads("head_65plus", "aged 65+", _FROM_65),
    _members("mean_under15", "under 15", _UNDER_15),
    _members("mean_under20", "under 20", _UNDER_20),
    _members("mean_20_64", "aged 20-64", _20_TO_64),
    _old("alone", "alone", "Aged 65+: alone"),
    _old("with_spouse", "with a spouse", "Aged 65+: with a spouse"),
    _old("with_spouse_only", "with a spouse and nobody else"),
    _old("with_children", "with a child", "Aged 65+: with a child"),
    UnMeasure(
        "old_alone_no_living_child",
        "the percentage with no living child, of those aged 65 or more who live alone and whose "
        "children are known",
        ["alone_no_living_child"],
        ages=_FROM_65,
        among="alone_children_known",
        label="Alone at 65+: no living child",
        unit=OF_PERSONS,
    ),
    _children("with_two_parents", "two parents"),
    _children("with_one_parent", "one parent"),
    _children("with_no_parent", "neither"),
)
