"""One person's life in the closed model, across the households that he or she lived in."""

from dataclasses import replace

from famsim_abm.agents.person import Person
from famsim_abm.core.codes import MALE
from famsim_abm.core.events import Event
from famsim_abm.tracing.closed.history import ClosedHistory
from famsim_abm.tracing.closed.kin_words import relation

_OF_A_COUPLE = ("marriage", "divorce")


class Life(ClosedHistory):
    _letter, _noun = "p", "person"

    _ego: Person
    _has_gone = False

    def _present(self) -> Person | None:
        if ego := self._leg.model.registry.persons.get(self._own_key):
            self._ego = ego
        return ego

    def _consider(self, event: Event) -> None:
        if self._has_gone:
            return
        if event.kind in _OF_A_COUPLE and event.other == self._own_id:
            event = replace(event, person=self._own_id, other=event.person)
        if event.person == self._own_id:
            self._ego = self._person(self._own_id)
            self._has_gone = event.kind in ("death", "departure")
            self._has_news |= event.kind not in ("guardian", "group") or event.rule == "head"
            if event.kind == "birth":
                self._tell_own_birth()
            else:
                self._narrate(event)
        elif self._told:
            if self._is_family_news(event):
                self._narrate(event)
            if event.kind in ("move", "arrival", "departure"):
                self._has_news |= self._ego.household.id in (event.household, event.new_household)

    def _is_family_news(self, event: Event) -> bool:
        """A spouse's death is told as a widowing."""
        ego = self._ego
        if event.kind == "partition":
            return event.household == ego.household.id
        if event.kind == "divorce":
            parents = (ego.natural_mother, ego.natural_father)
            return [parent and parent.id for parent in parents] == [event.person, event.other]
        if event.kind not in ("birth", "death", "departure"):
            return False
        key = int(event.person[1:], 16)
        other = self._leg.model.registry.persons[key]
        is_spouse_leaving = event.kind == "departure" and other is ego.spouse
        is_child = ego.key in (other.mother_key, other.father_key)
        return is_child or is_spouse_leaving or key in (ego.mother_key, ego.father_key)

    def _tell_own_birth(self) -> None:
        ego = self._ego
        parents = [parent for parent in (ego.natural_mother, ego.natural_father) if parent]
        names = " and ".join(f"{self._short(p)} ({self._age(p)})" for p in parents)
        sentence = (
            f"{self._pronoun(0).title()} is born in {self._short(ego.household)}, to {names}."
        )
        self._tell(sentence + " No father is recorded." * (ego.natural_father is None))

    def _pronoun(self, case: int) -> str:
        return (("he", "him", "his") if self._ego.sex is MALE else ("she", "her", "her"))[case]

    def _name(self, person: Person, is_subject: bool, event: Event | None = None) -> str:
        if person is self._ego:
            return f"{self._pronoun(0)} ({self._age(person)})" if is_subject else self._pronoun(1)
        is_wedding = event is not None and event.kind == "marriage"
        if not is_wedding and (word := relation(self._ego, person)):
            return f"{self._pronoun(2)} {word} {self._short(person)} ({self._age(person)})"
        return super()._name(person, is_subject)

    def _state(self, present: Person) -> str:
        status = present.marital_status.label.replace("_", " ")
        status += f", of the group {present.group}" if present.group else ""
        return f"{self._pronoun(0)} is {self._age(present)}, {status}. {self._company(present)}"

    def _company(self, present: Person) -> str:
        others = [member for member in present.household.members if member is not present]
        company = f"with {self._listed(others)}" if others else "alone"
        home = self._short(present.household) + ", outside its family," * present.unrelated
        return f"{self._pronoun(0).title()} lives in {home} {company}."

    def _end(self, cause: str | None) -> None:
        if cause and not self._has_gone:
            self._tell(cause)
        if not self.years and self.events[0].kind == "birth":
            # Someone who came and went within a year has only the mother's household to show.
            self.years = range(self.events[0].year, self.events[0].year + 1)
