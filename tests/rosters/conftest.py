import pytest

from famsim_abm.rosters import import_roster


@pytest.fixture
def roster(tmp_path):
    """Write a roster from lines parted by `|` or line ends."""

    def write(text):
        path = tmp_path / "roster.csv"
        lines = [line.strip() for line in text.replace("|", "\n").splitlines() if line.strip()]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


class Imported:
    """An import, with persons in the order of their own ids, and links as those ids."""

    def __init__(self, path, **options):
        result = import_roster(path, **options)
        self.population, self.counts, self.columns = (
            result.population,
            result.counts,
            result.columns,
        )
        self.notes, self.examples = result.notes, result.examples
        frame = result.population.to_frame().astype({"source_person": int})
        self.frame = frame.sort_values(["source_household", "source_person"])

    def __getitem__(self, column):
        """A link is 0 if it is empty, and "absent" if it is to someone not in the table."""
        values = self.frame[column].astype(object).where(self.frame[column].notna(), None).tolist()
        if column not in ("spouse", "guardian", "mother", "father"):
            return values
        own_ids = dict(zip(self.frame["person"], self.frame["source_person"], strict=True))
        return [0 if link is None else own_ids.get(link, "absent") for link in values]


@pytest.fixture
def imported(roster):
    return lambda source, **options: Imported(
        roster(source) if isinstance(source, str) else source, **options
    )
