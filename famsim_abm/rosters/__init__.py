"""This package describes a survey roster, and turns it into a starting population.

A roster becomes a population in these steps, which `import_roster` runs:

1. `mapping` reads what the user says of the columns and their codes.
2. `reading` makes one table with a row for each person, and tells its households apart.
3. `roster` finds the column for each role and the meaning of each code. It goes by the usual
   headers and words in `roles`, and by the known surveys in `surveys`.
4. `selection` leaves out group quarters and visitors, and refuses households that lack members.
5. `cells` reads ids, weights, pointers and ages, and `members` fills in what is unknown.
6. `links` finds spouses and parents, and from them generations and guardians.
7. `importing` adds women's births so far, and assembles the population.

Everything assumed on the way is counted, under the names in `treatments`.
"""

from famsim_abm.rosters.describing import describe_roster
from famsim_abm.rosters.importing import ImportedRoster, import_roster

__all__ = ["ImportedRoster", "describe_roster", "import_roster"]
