import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.rate_files import (
    read_fertility,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.rates.schedule import AgeSchedule
from tests.conftest import ROOT


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return tmp_path / "t.csv"

    return file


@pytest.mark.parametrize(
    ("content", "per"),
    [
        ("age,marital_rate\n20-24,0.3\n15-19,0.2\n25-29,0.05\n", "wife"),
        ("Age group;ASMFR\n15;0,2\n20;0,3\n25;0,05\n", "wife"),
        ("age,asfr\n<20,200\n20-24,300\n25+,50\n", "woman"),
        ("age,women,rate\n15-19,900,0.2\n20-24,800,0.3\n25-29,700,0.05\nTotal,2400,2.75\n", None),
        ("Births per 100 married women\nage,rate\n15-19,20\n20-24,30\n25-29,5\n", "wife"),
        ("LocID,Time,AgeGrp,ASFR,PASFR\n4,1950,15-19,200,36\n4,1950,20-24,300,55\n"
         "4,1950,25-29,50,9\n", "woman"),
    ],
)  # fmt: skip
def test_fertility_layouts(file, content, per):
    fertility = read_fertility(file(content), None).at(None)
    assert fertility.rates == AgeSchedule((15, 20, 25, 30), (0.2, 0.3, 0.05))
    assert (fertility.total, fertility.per) == (2.75, per)


def test_hfd_open_ages_are_single_years(file):
    title = "Utopia, Period fertility rates by calendar year and age\nLast modified: 01/01/2020\n"
    rows = "".join(f"{year} 12- 0.1\n{year} 13 0.2\n{year} 14+ 0.3\n" for year in (1950, 1951))
    fertility = read_fertility(file(f"{title}Year Age ASFR\n{rows}"), None).at(1951)
    assert fertility.rates == AgeSchedule((12, 13, 14, 15), (0.1, 0.2, 0.3))
    assert (fertility.per, fertility.label) == ("woman", "HFD Utopia 1951")


def test_the_hfds_rates_add_up(outside_data):
    path = outside_data / "rates/USAasfrRR.txt"
    rates = [float(line.split()[2]) for line in path.read_text().splitlines() if line[:4] == "1950"]
    assert read_fertility(path, None).at(1950).total == pytest.approx(sum(rates))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,asfr\n15-19,20\n20-24,30\n", "line 2, column 'asfr': .*per 1,000 or per cent"),
        ("age,asfr\n15-19,0.2\n20-24,250\n25-29,0.2\n", "line 3, .*outside 0-1"),
        ("age,asfr per 1000\n15-19,0.2\n20-24,0.3\n", "none is above 1"),
        ("age,asfr\n15-19,-0.2\n", "negative"),
        ("age,asfr\n15-19,0.2\n20-24,\n", "line 3, .*empty"),
        ("age,asfr\n15-19,0.2\n25-29,0.3\n", "gap.* 20-24"),
        ("age,asfr_rural,asfr_urban\n15-19,0.1,0.2\n", "could both be"),
        ("age,births,women\n15-19,150,900\n20-24,200,800\n", "no column of fertility rates"),
        ("Year Age Cohort ASFR\n1950 15 1935 0.1\n", "asfrRR"),
    ],
)
def test_fertility_refusals(file, content, message):
    with pytest.raises(InputError, match=message):
        read_fertility(file(content), None)


@pytest.mark.parametrize(
    "content",
    [
        "age,proportion_single\n15-19,0.9\n20-24,0.4\n",
        "age,proportion\n15,90%\n20,40%\n",
        "age,females,males\n15-19,50,90\n20-24,10,40\n",
        "age,men,men never married (%)\n15-19,800,90\n20-24,700,40\n",
        "sex,age,single\nF,15-19,0.5\nF,20-24,0.1\nM,20-24,0.4\nM,15-19,0.9\n",
    ],
)
def test_proportions_single_are_the_mens(file, content):
    assert read_proportions_single(file(content)) == AgeSchedule((15, 20, 25), (0.9, 0.4))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,single\n15-19,1.2\n20-24,0.4\n", "line 2, .*outside 0-1"),
        ("age,proportion married\n15-19,0.1\n", "no column of men's proportions single"),
        ("age,women single\n15-19,0.1\n", "no column of men's proportions single"),
        ("sex,age,single\nfemale,15-19,0.5\n", "no rows for men"),
        ("year,age,single\n1951,15-19,0.5\n1961,15-19,0.6\n", "several years"),
    ],
)
def test_proportions_single_refusals(file, content, message):
    with pytest.raises(InputError, match=message):
        read_proportions_single(file(content))


def test_labels_in_any_order():
    assert schedule_from_labels({"20-24": 0.3, "15-19": 0}) == AgeSchedule((15, 20, 25), (0, 0.3))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "no age groups"),
        ({"15-19": 0.2, "25-29": 0.3}, "gap"),
        ({"15-20": 0.2, "20-24": 0.3}, "overlap"),
        ({"15-19": 200}, "outside 0-1"),
        ({"15-19": float("nan")}, "outside 0-1"),
        ({"15-120": 0.1}, "below 110"),
        ({"young": 0.1}, "not an age"),
    ],
)
def test_label_refusals(values, message):
    with pytest.raises(InputError, match=message):
        schedule_from_labels(values)


def test_the_examples():
    tables = ROOT / "scenarios" / "tables"
    fertility = read_fertility(tables / "marital_rates.csv", None).at(None)
    assert (fertility.per, fertility.total) == ("wife", 7.35)
    assert read_proportions_single(tables / "proportions_single.csv").bounds[::8] == (10, 50)
