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
        _list_sons(persons, start, stop)
        for number in range(start, stop):
            person = persons[number]
            if person.mother or person.father:
                # Half-brothers count, and so for now does a man himself.
                at_home, son = persons[person.father].sons_here, persons[person.mother].last_son
                while son >= start:  # those before live in earlier households
                    at_home += (persons[son].father != person.father) | (person.father == 0)
                    son = persons[son].mothers_son_before
                sons = persons[person.mother].sons_as_mother + persons[person.father].sons_as_father
                found[_BROTHERS][number - 1] = at_home - person.is_male
                found[_BROTHERS + 1][number - 1] = sons - full_brothers[number - 1] - at_home


def _list_sons(persons: Persons, start: int, stop: int) -> None:
    """Count each father's sons in this household, and chain each mother's."""
    for number in range(start, stop):
        persons[persons[number].father].sons_here = 0
    for number in range(start, stop):
        son = persons[number]
        if son.is_male:
            mother = persons[son.mother]
            persons[son.father].sons_here += son.father != 0
            son.mothers_son_before, mother.last_son = mother.last_son, number * (son.mother != 0)


def _count_for(
    persons: Persons, male: Person, woman: int, man: int, kin: int, found: Array
) -> None:
    """He is this kin of each of the two, if they live."""
    for elder in (woman, man):
        if persons[elder].household:
            found[kin + (persons[elder].household != male.household)][elder - 1] += 1
