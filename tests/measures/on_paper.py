"""Populations from a compact description: a person a line, and a blank line between households.

    ram    m60  wife=sita
    sita   f55
    arun   m30  of=ram+sita  widowed

`of` names father+mother; either may be left out, and neither needs a line of their own. `wife`
may list several. The other words are `widowed`, `divorced`, `spouse_away` and `unrelated`, and
any column of the table, as in `generation=3` or `origin=bride`. Generations otherwise follow
from the links. Each household is its own line of descent unless `founder` says otherwise.
"""

import re
from dataclasses import replace

import numpy as np

from famsim_abm.core.codes import NOBODY, UNKNOWN, MaritalStatus, Origin, Sex, UnionEnd
from famsim_abm.core.dates import month_number
from famsim_abm.core.draws import id_from_text
from famsim_abm.population import genealogy
from famsim_abm.population.table import Population, blank_rows

STATUSES = {
    "widowed": MaritalStatus.WIDOWED,
    "divorced": MaritalStatus.DIVORCED,
    "spouse_away": MaritalStatus.MARRIED,
}
UNION_ENDS = {"wife": UNKNOWN, "late": UnionEnd.DEATH, "ex": UnionEnd.DIVORCE}


class Drawing:
    def __init__(self, description, groups=(), ids=None):
        """`ids` gives some names the ids that a run would have given them."""
        self.ids = {"": NOBODY} | (ids or {})
        households = re.split(r"\n\s*\n", description.strip())
        lines = [
            (number, *line.split())
            for number, household in enumerate(households, 1)
            for line in household.splitlines()
        ]
        rows = blank_rows(len(lines))
        rows["origin"] = Origin.BORN
        self._rows = {line[1]: row for line, row in zip(lines, rows, strict=True)}
        self._generations, self._steps = {}, []
        for line in lines:
            self._fill(*line)
        self._settle_generations()
        self.population = Population.from_rows(rows, groups=groups)

    def id(self, name):
        return self.ids.get(name, id_from_text(name))

    def by_name(self, values):
        """Values that are in the order of the table, keyed by name."""
        names = {self.id(name): name for name in self._rows}
        persons = self.population.rows["person"].tolist()
        return {names[person]: value for person, value in zip(persons, values, strict=True)}

    def _fill(self, household, name, sex_and_age, *words):
        row = self._rows[name]
        row["person"], row["household"], row["founder"] = self.id(name), household, household
        row["sex"] = Sex.MALE if sex_and_age[0] == "m" else Sex.FEMALE
        row["age"] = int(sex_and_age[1:])
        for key, _, value in (word.partition("=") for word in words):
            if key in STATUSES:
                row["marital_status"], row["marriages"] = STATUSES[key], 1
            elif key == "wife":
                for wife in reversed(value.split(",")):
                    self._marry(name, wife)
            elif key == "of":
                father, _, mother = value.partition("+")
                row["father"], row["mother"] = self.id(father), self.id(mother)
                self._steps += [(parent, name, 1) for parent in (father, mother) if parent]
            elif key == "generation":
                self._generations[name] = int(value)
            else:
                row[key] = Origin[value.upper()] if key == "origin" else float(value or 1)

    def _marry(self, husband, wife):
        for name, spouse in ((husband, wife), (wife, husband)):
            row = self._rows[name]
            row["spouse"], row["marital_status"] = self.id(spouse), MaritalStatus.MARRIED
            row["marriages"] += 1
        self._steps.append((husband, wife, 0))

    def _settle_generations(self):
        known = self._generations
        steps = self._steps + [(to, start, -down) for start, to, down in self._steps]
        for name, row in self._rows.items():
            while new := {b: known[a] + n for a, b, n in steps if a in known and b not in known}:
                known |= new
            row["generation"] = known.setdefault(name, 1)


class ClosedDrawing(Drawing):
    """With a genealogy, on 1 January 2000. Every parent needs a line.

    The further words are `dead` and `emigrated`, with the age that they would now be, and
    `entered=1950` for founders and immigrants. A man's `late=` and `ex=` name a union that ended
    by a death or by divorce, and stand before his `wife=`.
    """

    def __init__(self, description, **options):
        self._dates, self._unions = {}, []
        super().__init__(description, **options)
        rows = self.population.rows
        persons = genealogy.blank_rows("persons", len(rows))
        for column in ("person", "sex", "mother", "father", "marital_status", "origin"):
            persons[column] = rows[column]
        persons["group"] = np.maximum(rows["group"], 0)
        persons["born"] = month_number(1999, 6) - 12 * rows["age"]
        for (name, column), date in self._dates.items():
            persons[column][rows["person"] == self.id(name)] = date
        unions = genealogy.blank_rows("unions", len(self._unions))
        for start, (union, (husband, wife, end)) in enumerate(
            zip(unions, self._unions, strict=True)
        ):
            union["husband"], union["wife"] = self.id(husband), self.id(wife)
            union["start"], union["end_reason"] = start, end
        moves = genealogy.blank_rows("group_moves", 0)
        is_present = genealogy.Genealogy(persons, None, None).is_present
        self.population = replace(
            self.population.select(is_present),
            year=2000,
            genealogy=genealogy.Genealogy.from_rows(persons, unions, moves),
        )

    def _fill(self, household, name, sex_and_age, *words):
        others = []
        for word in words:
            key, _, wife = word.partition("=")
            if key in UNION_ENDS:
                self._unions.append((name, wife, UNION_ENDS[key]))
                self._steps.append((name, wife, 0))
            if key in ("late", "ex"):
                continue
            if column := {"dead": "died", "emigrated": "left"}.get(word):
                self._dates[name, column] = month_number(1999, 12)
            elif word.startswith("entered="):
                self._dates[name, "entered"] = month_number(int(word[8:]))
            else:
                others.append(word)
        super()._fill(household, name, sex_and_age, *others)


def on_paper(description, **options):
    return Drawing(description, **options).population
