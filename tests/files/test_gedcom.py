"""The files are read back with ged4py, which knows nothing of famsim."""

import re
from dataclasses import replace

import numpy as np
import pytest
from ged4py.parser import GedcomReader

from famsim_abm import read_population, write_gedcom
from famsim_abm.files.populations.population_file import parts_writer
from famsim_abm.measures.kinship.family_tree import family_tree
from famsim_abm.population.genealogy import Genealogy, blank_rows
from tests.files.typed_genealogy import id_of, key, write_typed

NAMES = {f"@{id_of(n)}@": n for n in "Abe Ada Bea Cy Dot Ed Gil Hal Ivy Una".split()}  # noqa: SIM905


@pytest.fixture
def population(tmp_path):
    return read_population(write_typed(tmp_path / "run"))


def date(record, tag):
    value = record.sub_tag_value(f"{tag}/DATE")
    return value and (value.date.year, value.date.month, value.date.bc)


def parsed(path):
    """Persons and families, by the names on paper."""
    with GedcomReader(str(path)) as reader:
        assert reader.header.sub_tag_value("GEDC/VERS") == "5.5.1"
        persons = {
            NAMES[person.xref_id]: {
                "sex": person.sex,
                "parents": [p and NAMES[p.xref_id] for p in (person.mother, person.father)],
                "families": len(person.sub_tags("FAMS")),
                "group": person.sub_tag_value("FACT"),
                **{tag: date(person, tag) for tag in ("BIRT", "DEAT", "IMMI", "EMIG")},
            }
            for person in reader.records0("INDI")
        }
        families = {
            tuple(NAMES[s.xref_id] for s in family.sub_tags("HUSB", "WIFE")): (
                [NAMES[child.xref_id] for child in family.sub_tags("CHIL")],
                date(family, "MARR") or family.sub_tag_value("MARR"),
                date(family, "DIV"),
            )
            for family in reader.records0("FAM")
        }
    return persons, families


def test_a_whole_genealogy(famsim, population, tmp_path):
    assert famsim("export", "run", "-o", "all.ged").out == "GEDCOM of 10 persons: all.ged\n"
    persons, families = parsed(tmp_path / "all.ged")
    assert families == {
        ("Abe", "Ada"): (["Bea", "Hal"], "Y", None),
        ("Cy", "Bea"): (["Dot"], (1972, "APR", False), (1978, "SEP", False)),
        ("Bea",): (["Gil"], None, None),
        ("Ed", "Bea"): ([], (1985, "JUN", False), None),
        ("Una",): (["Ivy"], None, None),
    }
    assert persons["Bea"] == {
        **{"sex": "F", "parents": ["Ada", "Abe"], "families": 3, "group": "hill"},
        **{"BIRT": (1951, "MAR", False), "DEAT": None, "IMMI": None, "EMIG": None},
    }
    assert persons["Gil"]["parents"] == ["Bea", None]
    assert persons["Abe"]["DEAT"] == (1990, "FEB", False)
    assert persons["Hal"]["EMIG"] == (1975, "DEC", False)
    assert persons["Una"]["BIRT"] is persons["Una"]["EMIG"] is None

    text = (tmp_path / "all.ged").read_text("utf-8")
    assert max(map(len, re.findall(r"@\w+@", text))) <= 22
    assert text.endswith("\n0 TRLR\n")


def test_parquet_parts_give_the_same_files(famsim, population, tmp_path):
    (tmp_path / "parts").mkdir()
    write = parts_writer(tmp_path / "parts" / "population")
    is_ivy = population.rows["person"] == key("Ivy")
    for number, rows in enumerate((~is_ivy, is_ivy)):
        write(
            number,
            replace(population.select(rows), genealogy=population.genealogy.of_circle(number)),
        )
    for person in ([], ["--person", id_of("Una")[:7]], ["--person", id_of("Cy")]):
        for run in ("run", "parts"):
            assert famsim("export", run, *person, "-o", f"{run}.ged", "--force").status == 0
        assert (tmp_path / "parts.ged").read_bytes() == (tmp_path / "run.ged").read_bytes()


def test_one_persons_tree_has_that_person_first_and_no_loose_ends(population, tmp_path):
    assert write_gedcom(population, tmp_path / "cy.ged", id_of("Cy")) == 3
    persons, families = parsed(tmp_path / "cy.ged")
    assert list(persons) == ["Cy", "Bea", "Dot"]
    assert persons["Bea"]["parents"] == [None, None]
    assert list(families) == [("Cy", "Bea")]


def test_a_tree_has_every_kind_of_kin_and_those_who_link_them(population):
    """Each line is a person, a mother and a father."""
    lines = [
        *("ggm - -", "gm ggm -", "great-aunt ggm -", "gf - -", "mother gm gf", "aunt gm gf"),
        *("her-husband - -", "cousin aunt her-husband", "cousins-child cousin -", "father - -"),
        *("ego mother father", "other-woman - -", "half-sister other-woman father"),
        *("stepbrother other-woman -", "niece half-sister -", "great-niece niece -"),
        *("child ego -", "in-law - -", "gc child in-law", "ggc gc -", "gggc ggc -"),
    ]
    persons = blank_rows("persons", len(lines))
    for row, line in zip(persons, lines, strict=True):
        row["person"], row["mother"], row["father"] = (n != "-" and key(n) for n in line.split())
    genealogy = Genealogy(persons, blank_rows("unions", 0), blank_rows("group_moves", 0))
    tree = family_tree(replace(population, genealogy=genealogy), id_of("ego"))
    expected = {
        "ego": ("ego", 0),
        "ggm": ("great-grandparents", -3),
        "gm": ("grandparents", -2),
        "gf": ("grandparents", -2),
        "mother": ("parents", -1),
        "father": ("parents", -1),
        "aunt": ("aunts and uncles", -1),
        "her-husband": ("other parent", -1),
        "other-woman": ("other parent", -1),
        "cousin": ("cousins", 0),
        "half-sister": ("siblings", 0),
        "niece": ("nieces and nephews", 1),
        "child": ("children", 1),
        "in-law": ("other parent", 1),
        "gc": ("grandchildren", 2),
        "ggc": ("great-grandchildren", 3),
    }
    found = {person: (kind, tree.generations[person]) for person, kind in tree.kinds.items()}
    assert found == {key(name): place for name, place in expected.items()}
    assert set(tree.genealogy.persons["person"].tolist()) == set(found)
    spouses = family_tree(population, id_of("Bea")).kinds
    assert (spouses[key("Ed")], spouses[key("Cy")]) == ("spouse", "former spouse")


def test_early_years_immigrants_and_odd_names_of_groups(population, tmp_path):
    persons = population.genealogy.persons.copy()
    ivy = persons[persons["person"] == key("Ivy")]
    ivy["born"], ivy["entered"], ivy["died"] = -12 * 43 + 2, 5, 12 * 14 + 7
    ivy["origin"], ivy["mother"], ivy["group"] = 5, 0, 0
    early = Genealogy(np.array(ivy), blank_rows("unions", 0), blank_rows("group_moves", 0))
    write_gedcom(replace(population, genealogy=early, groups=("@é\n0 TRLR",)), tmp_path / "x.ged")
    read = parsed(tmp_path / "x.ged")[0]["Ivy"]
    # The year 0 is 1 B.C.
    assert [read[tag] for tag in ("BIRT", "IMMI", "DEAT")] == [
        (44, None, True),
        (1, None, True),
        (14, "AUG", False),
    ]
    assert "\n1 FACT @@é 0 TRLR\n" in (tmp_path / "x.ged").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "-o", "run/genealogy.csv", "--force"], "must end in .ged"),
        (["nowhere", "-o", "x.ged"], "there is no such file or folder"),
        ([".", "-o", "x.ged"], "there is no genealogy here"),
        (["run", "-o", "x.ged", "--person", "pffffffff"], "no person has an id that starts"),
        (["run", "-o", "x.ged", "--person", "Zoe"], "is not a person id"),
    ],
)
def test_what_cannot_be_exported_is_refused(famsim, population, tmp_path, arguments, cause):
    finished = famsim("export", *arguments)
    assert (finished.status, cause in finished.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
