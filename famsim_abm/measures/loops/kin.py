"""Each person's living kin, at home and elsewhere."""

from famsim_abm.measures.loops import Array, Person, Persons

GRANDSONS = ("grandsons through sons", "grandsons through daughters")
KIN = ("parents", "brothers", "sons", *GRANDSONS)
# Where each has its counts at home. Those elsewhere come next.
_PARENTS, _BROTHERS, _SONS, _SONS_SONS, _DAUGHTERS_SONS = range(0, 2 * len(KIN), 2)


def count_living_kin(
    persons: Persons,
    starts: Array,
    full_brothers: Array,
    fathers_mothers: Array,
    fathers_fathers: Array,
    found: Array,
) -> None:
    """`full_brothers` has, for each row, the males whose two known parents are the row's."""
    for number in range(1, starts[-1]):
        person, row = persons[number], number - 1
        mother, father = persons[person.mother], persons[person.father]
        for parent in (mother, father):
            found[_PARENTS + (parent.household != person.household)][row] += parent.household != 0
        if person.is_male:
            mother.sons_as_mother += person.mother != 0
            father.sons_as_father += person.father != 0
            _count_for(persons, person, person.mother, person.father, _SONS, found)
            _count_for(
                persons, person, fathers_mothers[row], fathers_fathers[row], _SONS_SONS, found
            )
            _count_for(persons, person, mother.mother, mother.father, _DAUGHTERS_SONS, found)

    for household in range(len(starts) - 1):
        start, stop = starts[household], starts[household + 1]
        for number in range(start, stop):
            person = persons[number]
            mother_number, father_number = person.mother or -1, person.father or -1
            if person.mother or person.father:
                # Half-brothers count, and so for now does a man himself.
                at_home = 0
                for other in range(start, stop):
                    sibling = persons[other]
                    shares = (sibling.mother == mother_number) | (sibling.father == father_number)
                    at_home += shares & sibling.is_male
                sons = persons[person.mother].sons_as_mother + persons[person.father].sons_as_father
                found[_BROTHERS][number - 1] = at_home - person.is_male
                found[_BROTHERS + 1][number - 1] = sons - full_brothers[number - 1] - at_home


def _count_for(
    persons: Persons, male: Person, woman: int, man: int, kin: int, found: Array
) -> None:
    """He is this kin of each of the two, if they live."""
    for elder in (woman, man):
        if persons[elder].household:
            found[kin + (persons[elder].household != male.household)][elder - 1] += 1
