"""Change a rule by subclassing Person: widows with children may remarry too."""

from famsim_abm import MaritalStatus, Person, Scenario, Sex, run


class RemarryingPerson(Person):
    def marriage_probability(self) -> float:
        is_widow = self.sex is Sex.FEMALE and self.marital_status is MaritalStatus.WIDOWED
        if is_widow and self.age < 45:
            return 0.15  # she leaves; her children stay with their father's household
        return super().marriage_probability()


scenario = Scenario.load("rural-india").with_settings({"until": 1871})
for label, person_class in (("The paper's rule", Person), ("Widows remarry", RemarryingPerson)):
    results = run(scenario, person_class=person_class)
    women = results.population.to_frame().query("sex == 'female' and 15 <= age < 45")
    widowed = (women["marital_status"] == "widowed").mean()
    mean_size = results.yearly["mean_size"].iloc[-1]
    print(f"{label}: {widowed:.1%} of women aged 15-44 are widows; mean size {mean_size:.2f}")
