"""A closed village drawn up on paper, in which only the named things happen."""

from dataclasses import replace
from functools import cache
from itertools import chain

from famsim_abm import FamsimModel, MaritalStatus, Person, Population, Scenario, Sex
from famsim_abm.population.table import blank_rows

SCRIPTED = {
    "marry": "marriage_probability",
    "bear": "birth_probability",
    "die": "death_probability",
    "divorce": "divorce_probability",
    "bereaved": "absent_spouse_death_probability",
}


@cache
def _plan(*settings):
    period = {
        "years": 9,
        "marriage": {"age_gap": 3, "age_gap_sd": 0},
        "partition": {"rule": "constant", "probability": 0},
    }
    stated = {"model": "closed", "start": {"year": 1900, "couples": 1}, "period": [period]}
    return Scenario.from_dict(stated).with_settings(settings).plan


class Village:
    """A blank line parts the households, whose first line is the head's. Each line is a name,
    m or f, and an age, then any of: `=name` (her husband), `+name` (the mother), `^name` (the
    father), `widowed`, `divorced`, `married` (to an outsider). A parent with no line is dead."""

    def __init__(self, text, *settings, seed=1):
        homes = [
            [line.split() for line in home.splitlines()] for home in text.strip().split("\n\n")
        ]
        self.keys = {line[0]: number for number, line in enumerate(chain(*homes), 1)}
        self.events, self.script = [], {}
        start = Population.from_rows(self._rows(homes), 1900)
        methods = {method: self._scripted(what) for what, method in SCRIPTED.items()}
        self.model = FamsimModel(
            replace(_plan(*settings), start=start, seed=seed),
            person_class=type("Actor", (Person,), methods),
            on_event=self.events.append,
            check=True,
        )

    def _scripted(self, what):
        return lambda person: float(self.name(person) in self.script.get(what, "").split())

    def _rows(self, homes):
        rows = blank_rows(len(self.keys))
        for number, lines in enumerate(homes, 1):
            for name, sex, age, *marks in lines:
                row = rows[self.keys[name] - 1]
                row["household"] = row["founder"] = number
                row["person"], row["age"], row["generation"] = self.keys[name], age, 1
                row["sex"] = Sex.MALE if sex == "m" else Sex.FEMALE
                if name != lines[0][0]:
                    row["guardian"] = self.keys[lines[0][0]]
                for mark in marks:
                    self._mark(rows, row, mark)
        rows["marriages"] = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
        return rows

    def _mark(self, rows, row, mark):
        if mark in ("widowed", "divorced", "married"):
            row["marital_status"] = MaritalStatus[mark.upper()]
            return
        other = self.keys.setdefault(mark[1:], len(self.keys) + 1)
        if mark[0] == "=":
            husband = rows[other - 1]
            row["spouse"], row["guardian"], husband["spouse"] = other, other, row["person"]
            row["marital_status"] = husband["marital_status"] = MaritalStatus.MARRIED
            row["generation"] = husband["generation"]
        else:
            row["mother" if mark[0] == "+" else "father"] = other
            if other <= len(rows) and rows[other - 1]["household"] == row["household"]:
                row["generation"] = rows[other - 1]["generation"] + 1

    def year(self, **script):
        """Those who are named meet the event in January, and again whenever they can."""
        self.script = script
        self.events.clear()
        self.model.step()
        return self

    def name(self, person):
        """A child is named after its mother, as `ann.baby`, and a migrant by sex and age."""
        names = {key: name for name, key in self.keys.items()}
        if person.key in names:
            return names[person.key]
        if person.origin == "immigrant":
            return f"new.{person.sex.label[0]}{person.age}"
        return f"{names[person.mother_key]}.baby"

    def __getitem__(self, name):
        return next(p for p in self.model.circles[0].everyone if self.name(p) == name)

    def homes(self):
        """Each household's members as one string in alphabetical order."""
        return {" ".join(sorted(map(self.name, h.members))) for h in self.model.households}

    def husband_of(self, name):
        return self[name].spouse and self.name(self[name].spouse)

    def moves(self):
        """Of the last year: who moved, and why."""
        names = {person.id: self.name(person) for person in self.model.circles[0].everyone}
        return {names[e.person]: e.rule for e in self.events if e.kind == "move"}
