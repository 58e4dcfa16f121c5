"""One household drawn up on paper, in which only the named things happen."""

from dataclasses import replace
from functools import cache

from famsim_abm import FamsimModel, Household, MaritalStatus, Person, Population, Scenario, Sex
from famsim_abm.population.invariants import first_breach
from famsim_abm.population.table import blank_rows


@cache
def _plan(*settings):
    scenario = Scenario.from_dict({"start": {"year": 1900, "couples": 1}, "period": [{"years": 3}]})
    return scenario.with_settings(settings).plan


class Story:
    """Each line is: name, m or f, age, generation, then any of

    `<name` (guardian), `=name` (husband, who is also her guardian), `^name` (father),
    `widowed`, `divorced`, `apart` (spouse elsewhere), `mother` (has borne a child), `servant`.
    Ids rise line by line.
    """

    def __init__(self, members, *settings, **options):
        lines = [line.split() for line in members.strip().splitlines()]
        self.keys = {line[0]: number for number, line in enumerate(lines, 1)}
        self.events, self.script = [], {}
        population = Population.from_rows(self._rows(lines), 1900)
        assert first_breach(population) is None
        story = self

        class Actor(Person):
            def marriage_probability(self):
                return float(story.name(self) in story.script["marry"])

            def birth_probability(self):
                return float(story.name(self) in story.script["bear"])

            def death_probability(self):
                return float(story.name(self) in story.script["die"])

            def absent_spouse_death_probability(self):
                return float(story.name(self) in story.script["bereaved"])

        class Stage(Household):
            def partition_probability(self):
                chance = super().partition_probability()
                return chance if chance in (0, 1) else float(story.script["split"])

        self.model = FamsimModel(
            replace(_plan(*settings), start=population),
            person_class=Actor,
            household_class=Stage,
            on_event=self.events.append,
            check=True,
            **options,
        )

    def _rows(self, lines):
        rows = blank_rows(len(lines))
        rows["household"] = rows["founder"] = 1
        for row, (name, sex, age, generation, *marks) in zip(rows, lines, strict=True):
            row["person"], row["age"], row["generation"] = self.keys[name], age, generation
            row["sex"] = Sex.MALE if sex == "m" else Sex.FEMALE
            for mark in marks:
                other = self.keys.get(mark[1:], 999)  # someone dead
                if mark[0] in "<=":
                    row["guardian"] = other
                if mark[0] == "^":
                    row["father"] = other
                if mark[0] == "=":
                    husband = rows[other - 1]
                    row["spouse"], husband["spouse"] = other, husband["spouse"] or row["person"]
                    row["marital_status"] = husband["marital_status"] = MaritalStatus.MARRIED
                if mark in ("widowed", "divorced", "apart"):
                    row["marital_status"] = MaritalStatus[mark.replace("apart", "married").upper()]
            row["children_ever_born"], row["unrelated"] = "mother" in marks, "servant" in marks
        rows["marriages"] = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
        return rows

    def year(self, marry="", bear="", die="", bereaved="", split=False):
        names = {"marry": marry, "bear": bear, "die": die, "bereaved": bereaved}
        self.script = {what: who.split() for what, who in names.items()} | {"split": split}
        self.model.listeners[1:] = [self._name_newcomer]
        self.model.step()
        return self

    def name(self, person):
        """Newcomers are named after their husband or mother: `son.bride`, `wife.baby`."""
        names = {key: name for name, key in self.keys.items()}
        if person.key not in names:
            kin, role = (person.mother_key, "baby") if person.mother_key else (None, "bride")
            names[person.key] = f"{names[kin or person.guardian.key]}.{role}"
            self.keys[names[person.key]] = person.key
        return names[person.key]

    def __getitem__(self, name):
        return next(person for person in self.model.persons if self.name(person) == name)

    def guardians(self):
        return {self.name(p): p.guardian and self.name(p.guardian) for p in self.model.persons}

    def homes(self):
        """Each household's members as one string in alphabetical order."""
        return {" ".join(sorted(map(self.name, h.members))) for h in self.model.households}

    def counts(self):
        return self.model.datacollector.get_table_dataframe("events").iloc[-1].to_dict()

    def _name_newcomer(self, event):
        if event.kind in ("marriage", "birth"):
            self.name(self.model.find(event.other if event.kind == "marriage" else event.person))
