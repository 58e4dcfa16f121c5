import json
from pathlib import Path

import pytest
from pytest import approx

MODELS = ["curve", "stopping", "formation", "nuclear"]
RATES = (
    "age,{}\n15-19,95.4\n20-24,254\n25-29,257.1\n30-34,226.4\n35-39,163\n40-44,83.2\n45-49,42.3\n"
)
PAKISTAN = """Age group;Marital fertility per 1000;Proportion fecund;Currently married (%)
10-14;100;1,00;100
15-19;264;0,98;100
20-24;355;0,97;97
25-29;362;0,95;95
30-34;286;0,90;95
35-39;221;0,85;94
40-44;104;0,68;90
45-49;9;0,31;85
"""


@pytest.fixture
def answer(famsim):
    def run(line, **files):
        for name, text in files.items():
            Path(name).write_text(text)
        finished = famsim("analytic", *line.split(), "--json")
        assert finished.status == 0, finished.err
        return json.loads(finished.out, parse_constant=pytest.fail)

    return run


@pytest.mark.parametrize(
    ("model", "shown"),
    list(zip(MODELS, ["turns negative at 42.97", "stop at 2 sons", "17.37", "7.17"], strict=True)),
)
def test_each_model_prints_and_plots_its_paper(famsim, model, shown):
    finished = famsim("analytic", model, "--plot", "figure.png")
    assert finished.status == 0
    assert shown in finished.out
    assert "nan" not in finished.out.split()
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_replaces_a_file_only_by_force(famsim):
    Path("a.svg").write_text("mine")
    command = ["analytic", "curve", "--degree", "4", "--plot", "a.svg"]
    assert famsim(*command).status == 2
    assert Path("a.svg").read_text() == "mine"
    assert famsim(*command, "--force").status == 0
    assert "<svg" in Path("a.svg").read_text()


def test_curve_fits_a_users_rates(answer):
    line = "curve --rates r --degree 4 --start-age 15.4 --criterion ratio"
    found = answer(line, r=RATES.format("marital rate per 1000"))
    assert found["per"] == "wife"
    assert found["generalised_brass"][0]["b"] == approx(48.959, abs=0.001)


def test_a_cut_curve_is_still_reported(answer):
    found = answer("curve --degree 3 --start-age 15 --criterion ratio --cut-at-zero")
    assert found["turns_negative_at"] == found["fits"][0]["end_age"] == approx(42.96, abs=0.01)
    assert min(row[found["best"]] for row in found["rates"]) == 0


def test_stopping_gives_the_printed_totals(answer):
    found = answer("stopping --conception-rate 0.612 --rest-period 1.5")
    assert found["tmfr"] == approx(6.97, abs=0.06)
    assert len(found["rules"]) == 13
    stated = answer("stopping --sons 2 --daughters 1 --max-children 4")
    assert stated == answer("stopping --rule 11")
    assert stated["rates"][2]["rate"] == approx(0.17918, abs=0.004)
    assert [row["year"] for row in stated["projection"]] == list(range(1981, 1997))


def test_stopping_takes_a_users_tables(answer):
    found = answer(
        "stopping --max-children 2 --conception-rate 20 --marriage m --sterility s --base b "
        "--first-year 2020 --years 2 --e0 70,74 --population own",
        m="age,marrying\n20-24,0.8\n",
        s="age,sterile (%)\n20,50\n30,50\n40,50\n",
        b="age,males,females,wives\n0-14,30,30,\n15-44,45,45,36\n45-79,20,20,\n",
    )
    assert found["tmfr"] == approx(2 * 0.8 * 0.5)
    assert found["projection"][0]["wives"] == approx(36)
    assert found["rates"][0] == {"age": "15-19", "rate": None}


def test_formation_gives_the_closed_form_case_from_files(answer):
    found = answer(
        "formation --fertility f --mortality l --wed-at 15",
        f="age,asmfr\n15-49,0.1\n",
        l="age,qx\n" + "".join(f"{age},0.00995016625\n" for age in range(100)),
    )
    assert found["net_fertility"] == approx(2.542, abs=0.001)
    assert found["mean_age_last_birth_exact"] == approx(38.19, abs=0.01)


def test_formation_fits_a_users_marriages_or_takes_a_lognormal(answer):
    shares = "age,share\n15,.6915\n20,.26\n25,.0389\n30,.0072\n35,.0017\n40,.0007\n45,0\n"
    found = answer("formation --marriage m --tmfr 6 --e0 60", m=shares)
    assert [found[k] for k in ("u", "sigma", "tmfr", "e0")] == approx(
        [1.31, 0.598, 6, 60], abs=1e-3
    )
    assert answer("formation --u 0 --sigma 1 --start-age 20")["median_age_at_marriage"] == 21


def test_nuclear_reads_the_papers_table_as_a_spreadsheet_saves_it(answer):
    found = answer("nuclear --schedules s --table means", s=PAKISTAN)
    assert found == answer("nuclear --table means")
    assert found["children_born"] == approx(7.172, abs=0.005)


def test_nuclear_takes_yearly_probabilities(answer):
    yearly = "age,marriage,birth,disruption,sterility\n20-23,1,0.5,0,0\n"
    found = answer("nuclear --yearly y --single-years --measure children_born", y=yearly)
    last = [row for row in found["distributions"] if row["age"] == 24]
    assert [row["share"] for row in last[:5]] == approx([n / 16 for n in (1, 4, 6, 4, 1)])
    assert last[-1]["share"] is None  # no family is female-headed


def test_a_trend_in_mortality_can_be_stated_or_read(answer):
    trend = answer("nuclear --table means --e0 1973=40,42 --e0 1974=60,62")
    read = answer(
        "nuclear --table means --mortality e", e="year,e0_male,e0_female\n1973,40,42\n1974,60,62\n"
    )
    assert read["means"] == trend["means"]
    assert "needed for 1935-1974 and given for 1973-1974" in read["notes"][0]
    assert trend["children_living"] < answer("nuclear --table means --e0 60,62")["children_living"]


def test_downloaded_files_work(answer, outside_data):
    rates = outside_data / "rates"
    curve = answer(f"curve --rates {rates / 'USAasfrRR.txt'} --year 1960")
    assert curve["total"] == approx(3.65, abs=0.05)
    sweden = answer(f"formation --mortality {rates / 'SWE.fltper_5x1.txt'} --year 2000")
    assert sweden["e0"] == approx(82.0, abs=0.1)


@pytest.mark.parametrize(
    ("line", "file", "message"),
    [
        ("curve --degree 40", "", "degree must be from 3 to 8"),
        ("curve --form bras", "", "Did you mean 'brass'"),
        ("curve --year 1971", "", "rate file"),
        ("curve --rates missing.csv", "", "no such file"),
        ("curve --degree 4 --table fit", "", "Did you mean 'fits'"),
        ("curve --degree 4 --plot a.doc", "", "must end in"),
        ("stopping --sons -1", "", "sons cannot be negative"),
        ("stopping --sons 99999999999999999999", "", "sons must be from 0 to 1000"),
        ("stopping --rule 4 --sons 2", "", "--rule and --sons cannot be used together"),
        ("stopping --conception-rate nan", "", "conception rate"),
        ("stopping --sterility f", "age,sterile\n20-24,0.1\n", "line 2, column 'age'"),
        ("stopping --base f", "age,males,females,wives\n0-14,5,5,\n15-79,5,5,\n", "line 3"),
        ("stopping --base f", "age,males,females,wives\n15-44,5,5,5\n", "from 0"),
        ("formation --fertility f", RATES.format("asfr"), "rates per wife are needed"),
        ("formation --sigma 0", "", "sigma must be"),
        ("formation --population goa", "", "kerala-rural"),
        ("formation --marriage f", "age,marrying\n15-19,60\n20-24,40\n", "per cent"),
        ("nuclear --e0 high", "", "--e0 takes"),
        ("nuclear --e0 50 --e0 60", "", "year of its own"),
        ("nuclear --mean-age 11", "", "mean age at marriage"),
        ("nuclear --schedules f", PAKISTAN.replace(";9;", ";200;"), "birth is above 1"),
        ("nuclear --schedules f", PAKISTAN.replace("fecund", "sterile"), "called 'fecund'"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_exits_2_with_its_cause(famsim, line, file, message):
    Path("f").write_text(file)
    finished = famsim("analytic", *line.split())
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
