"""From a project's text to the tables that the rules read. Nothing is simulated."""

from dataclasses import fields
from math import exp, log

import pytest

from famsim_abm import InputError
from famsim_abm.core.codes import (
    DIVORCED,
    FEMALE,
    MALE,
    MARRIED,
    NEVER_MARRIED,
    WIDOWED,
    GroupFrom,
    PartnerChoice,
)
from famsim_abm.rules.hazard import CERTAIN
from tests.socsim.conftest import SOME_DEATHS, founders

approx = pytest.approx


def tables(scenario, period=0, group=0):
    return scenario.plan.periods[period].regimes[group].tables


def at_30(hazards):
    return [hazard.monthly[360] for hazard in hazards]


def births(heading, rate):
    return f"birth {heading}\n15 0 0\n45 0 {rate}\n"


def raised(rate, recent, bint=9):
    return rate / (1 - bint * (1 - exp(-recent)))


def said(scenario):
    return "\n".join(scenario.plan.notes)


def test_defaults_are_socsims(translated):
    t = tables(translated(SOME_DEATHS))
    assert (t.birth_interval, t.share_boys, t.uses_inherited_multipliers) == (9, 0.5112, True)
    assert (t.has_two_queues, t.partner_choice) == (True, PartnerChoice.PREFERENCE)
    m = t.settings.marriage
    assert (t.best_gap, t.smallest_gap, t.largest_gap, m.slope) == (36, -120, 120, 2)
    assert (m.candidates_seen, t.youngest_groom, m.own_group_passes) == (1000, 180, 1)
    assert not (m.at_childbirth or t.settings.fertility.random_father or t.destinations)


def test_by_default_a_child_takes_its_mothers_group_and_gaps_are_2_years_give_or_take_3(translated):
    scenario = translated("marriage_eval distribution", founders(10, groups=2))
    market = scenario.plan.periods[0].regimes[1].marriage.market
    assert (market.age_gap, market.age_gap_sd) == (2, 3)
    assert tables(scenario).childs_group_from is GroupFrom.MOTHER


def test_sex_ratio_is_the_proportion_of_boys(translated):
    assert tables(translated("sex_ratio 0.6")).share_boys == 0.6


def test_hhmigration_ends_with_its_segment_and_other_options_go_on(translated):
    lines = "input_file init\nduration 12\nhhmigration 1\nbint 20\n" + "include r\nrun\n" * 2
    scenario = translated(lines, r="transit 1 F married 2\n50 0 0.01")
    both = [tables(scenario, period) for period in (0, 1)]
    assert [(t.family_follows_move, t.birth_interval) for t in both] == [(True, 20), (False, 20)]


def test_every_option_reaches_the_tables(translated):
    options = """bint 20\nhetfert 0\nalpha .25\nbetaT 1.5\nproportion_male 0.4\nrandom_father 1
        random_father_min_age 17.5\nmarriage_queues 1\nmarriage_after_childbirth 1
        marriage_peak_age 25\nmarriage_agedif_min -7\nmarriage_agedif_max 5000
        marriage_slope_ratio 3\nmarriage_sample_size 0\nendogamy -0.8\nhhmigration 1
        child_inherits_group from_opposite_sex_parent\ntransit 1 F married 2\n50 0 0.01"""
    t = tables(translated(options))
    m = t.settings.marriage
    assert (t.birth_interval, t.share_boys, t.youngest_groom) == (20, 0.4, 210)
    assert t.has_inherited_multipliers and not t.uses_inherited_multipliers
    assert (t.mothers_share_in_multiplier, t.multiplier_exponent) == (0.25, 1.5)
    assert t.settings.fertility.random_father and m.at_childbirth and not t.has_two_queues
    assert (t.best_gap, t.smallest_gap, t.largest_gap, m.slope) == (25, -7, 1200, 3)
    assert (m.candidates_seen, m.own_group_passes, m.other_group_passes) == (0, 0.2, 0.8)
    assert t.family_follows_move and t.childs_group_from is GroupFrom.OTHER_SEX_PARENT


def test_groups_are_those_that_anyone_can_be_in(translated):
    lines = """child_inherits_group 7\ntransit 7 F single 3\n50 0 0.01\ntransit 9 F single 8\n9 0 .1
        marriage_eval distribution\nagedif_marriage_mean 2 5"""
    scenario = translated(lines)
    assert scenario.plan.groups == ("1", "3", "7")
    assert not scenario.plan.start_population().rows["group"].any()
    assert tables(scenario).childs_group == 2
    moves = tables(scenario, group=2).group_moves[FEMALE]
    assert at_30(moves[NEVER_MARRIED]) == approx([0, -log(0.99), 0])
    assert at_30(moves[MARRIED]) == [0, 0, 0]  # transits are never inherited
    assert [r.marriage.market.age_gap for r in scenario.plan.periods[0].regimes] == [2, 5, 5]
    assert "`transit 9 F single 8` are not used" in said(scenario)


def test_a_bound_ends_its_row_and_death_is_certain_beyond_the_last(translated):
    t = tables(
        translated("death 1 F single\n0 1 0.5\n1 0 0.1\n0 600 0\nmarriage 1 F single\n2 6 1")
    )
    dying = t.death[FEMALE][MARRIED].monthly[[0, 1, 11, 12, 599, 600]]
    assert dying == approx([log(2), -log(0.9), -log(0.9), 0, 0, CERTAIN])
    assert t.marriage[FEMALE][WIDOWED].monthly[[29, 30]] == approx([CERTAIN, 0])


def test_statuses_are_filled_in_their_order(translated):
    lines = "death 1 F single\n99 0 0.1\ndeath 1 F widowed\n99 0 0.2\n" + births(
        "1 F single 0", 0.02
    )
    scenario = translated(lines)
    t = tables(scenario)
    dying = [t.death[FEMALE][status] for status in (NEVER_MARRIED, DIVORCED, WIDOWED, MARRIED)]
    assert at_30(dying) == approx([-log(0.9), -log(0.9), -log(0.8), -log(0.8)])
    assert at_30([t.birth[WIDOWED][5], t.birth[MARRIED][0]]) == approx([raised(0.02, 0.02), 0])
    assert "`death 1 F married` as `death 1 F widowed`" in said(scenario)
    assert "Warning: there are no rates of death for men" in said(scenario)


def test_the_correction_counts_only_the_months_since_rates_began(translated):
    monthly = tables(translated(births("1 F single 0", 0.02))).birth[NEVER_MARRIED][0].monthly
    assert monthly[179:183] == approx([0, 0.02, raised(0.02, 0.02, 1), raised(0.02, 0.02, 2)])


def test_each_parity_is_corrected_by_the_one_below(translated):
    given = {0: 0.02, 1: 0.03, 3: 0.01}
    t = tables(translated("".join(births(f"1 F single {p}", r) for p, r in given.items())))
    later = [raised(0.03, 0.02), raised(0.03, 0.03), raised(0.01, 0.03), raised(0.01, 0.01)]
    assert at_30(t.birth[NEVER_MARRIED][:6]) == approx([0.02, *later, later[-1]])
    assert at_30(t.birth[WIDOWED][:4]) == approx([0.02] * 4)


def test_an_empty_cell_copies_the_same_cell_of_the_group_before(translated):
    given = {"1 F single 0": 0.02, "1 F single 1": 0.03, "2 F single 0": 0.005}
    lines = "".join(births(*block) for block in given.items())
    lines += SOME_DEATHS + "death 2 F single\n100 0 0.002\nmarriage_after_childbirth 1"
    scenario = translated(lines, founders(10, groups=2))
    t = tables(scenario, group=1)
    expected = [raised(0.005, 0.005), raised(0.03, 0.02), raised(0.03, 0.03)]
    assert at_30(t.birth[NEVER_MARRIED][:3]) == approx(expected)
    dying = [t.death[FEMALE][NEVER_MARRIED], t.death[FEMALE][MARRIED]]
    assert at_30(dying) == approx([-log(0.998), -log(0.999)])
    assert "Warning: the rates for `birth 2 F single 1`" in said(scenario)
    assert "Warning: the rates for `death 2 F divorced`" in said(scenario)


def test_a_third_group_copies_the_second_and_not_the_first(translated):
    lines = SOME_DEATHS + births("1 F single 0", 0.02)
    lines += "death 2 F single\n100 0 0.002\n" + births("2 F single 0", 0.005)
    third = tables(translated(lines, founders(12, groups=3)), group=2)
    dying = [third.death[sex][NEVER_MARRIED] for sex in (FEMALE, MALE)]
    assert at_30(dying) == approx([-log(0.998), -log(0.999)])
    assert at_30(third.birth[NEVER_MARRIED][:1]) == approx([raised(0.005, 0.005)])


def test_factors_and_clocks_hold_for_one_cell_and_one_segment(translated):
    rates = SOME_DEATHS + births("1 F single 0", 0.02) + "marriage 1 F divorced\n40 0 0.01\n"
    rates += "divorce 1 M married\n40 0 0.001\n"
    first = """factor birth 1 single 2\nfactor death 1 F single 3
        duration_specific marriage 1 F divorced\nbint 12\nduration 12"""
    scenario = translated(f"input_file init\n{first}\ninclude r\nrun\ninclude r\nrun", r=rates)
    one, two = tables(scenario), tables(scenario, 1)
    rate = raised(0.02, 0.02, 12)
    bearing = [one.birth[NEVER_MARRIED][3], one.birth[WIDOWED][0], two.birth[NEVER_MARRIED][0]]
    assert at_30(bearing) == approx([2 * rate, rate, rate])
    assert at_30(one.death[FEMALE][:2]) == approx([-3 * log(0.999), -log(0.999)])
    marrying = [one.marriage[FEMALE][DIVORCED], one.marriage[FEMALE][WIDOWED]]
    clocks = [*marrying, two.marriage[FEMALE][DIVORCED], one.divorce[MALE]]
    assert [hazard.by_duration for hazard in clocks] == [True, False, False, True]
    assert at_30(one.divorce) == approx([-log(0.999), 0])


def test_rates_are_forgotten_and_equal_segments_are_one_period(translated):
    lines = "segments 201\ninput_file init\nduration 12\n" + "include r\nrun\n" * 200 + "run"
    scenario = translated(lines, last_year=2020, r=births("1 F single 0", 0.02))
    assert [period.label for period in scenario.plan.periods] == ["1820-2019", "2020"]
    assert at_30(tables(scenario, 1).birth[NEVER_MARRIED][:1]) == [0]
    assert "nobody is born (segment 201)" in said(scenario)


def test_a_year_of_two_segments_has_the_mean_of_their_hazards(translated):
    segments = [(15, 0.1, 0.02), (26, 0.2, 0.03)]
    lines = "".join(
        f"duration {months}\ndeath 1 F single\n99 0 {dying}\n{births('1 F single 0', rate)}run\n"
        for months, dying, rate in segments
    )
    scenario = translated("input_file init\n" + lines, last_year=2003)
    assert [period.label for period in scenario.plan.periods] == ["2000", "2001", "2002-2003"]
    t = tables(scenario, 1)
    assert at_30(t.death[FEMALE][:1]) == approx([-log(0.9) / 4 - log(0.8) * 3 / 4])
    mean = raised(0.02, 0.02) / 4 + raised(0.03, 0.03) * 3 / 4
    assert at_30(t.birth[NEVER_MARRIED][:2]) == approx([mean, mean])
    assert "segments change within 2001" in said(scenario)
    assert "ends 7 months before the end of 2003" in said(scenario)


@pytest.mark.parametrize(("months", "expected"), [(8, (20, True)), (4, (10, False))])
def test_a_year_of_two_segments_has_the_options_and_clocks_of_the_longer(
    translated, months, expected
):
    rates = "marriage 1 F divorced\n40 0 0.01\nrun\n"
    first = f"duration {months}\nbint 20\nduration_specific marriage 1 F divorced\n{rates}"
    t = tables(translated(f"input_file init\n{first}duration {12 - months}\nbint 10\n{rates}"))
    assert (t.birth_interval, t.marriage[FEMALE][DIVORCED].by_duration) == expected


def test_files_as_people_save_them_and_where_they_keep_them(translated, tmp_path, monkeypatch):
    clean = tables(translated(SOME_DEATHS)).death
    women, men = SOME_DEATHS.replace("\n", " # note\r\n").split("death 1 M")
    files = {"rates/all": b"\xef\xbb\xbf" + women.encode() + b" * note\r\ninclude men"}
    files |= {"rates/men": "include outside", "elsewhere/outside": "death\t1 M" + men}
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert tables(translated("include rates\\all", **files)).death == clean


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("sex_ratio 1.05", "Warning: `sex_ratio 1.05` at run.sup, line 4 gives boys only"),
        (SOME_DEATHS, "Warning: there are no rates of birth"),
        (births("1 F married 0", 0.02), "nobody marries, so nobody is born"),
        (births("1 F single 0", 0.02), "TFR falls some per cent short"),
        (births("1 F single 0", 0.02) + "marriage_after_childbirth 1", "wives bear no children"),
        ("marriage 1 F single\n50 0 0.01", "no rates of marriage for men, nobody marries"),
        ("marriage 1 F single\n50 0 0.01", "remarry at first-marriage rates"),
        ("death 1 F single\n120 0 0.001", "live past 110"),
        ("death 1 F cohabiting\n99 0 0.1", "`death 1 F cohabiting` are not used"),
        ("segments 1\ninput_file init\nduration 9\nrun\nnonsense", "what follows is not read"),
    ],
)
def test_what_is_assumed_is_said(translated, lines, note):
    assert note in said(translated(lines))


@pytest.mark.parametrize(
    ("rates", "line", "cause"),
    [
        ("* a comment\n\nbintt 9", 3, "unknown word 'bintt'. Did you mean 'bint'?"),
        ("include absent", 1, "no file 'absent'"),
        ("include run.sup", 1, "cycle: run.sup includes r includes run.sup"),
        ("death 1 F single\n5 0 0.1\n0 60 0.1", 3, "out of order"),
        ("death 1 F single\n5 0 1.5", 2, "probability cannot be above 1"),
        ("death 1 F single\n5 0 0,1", 2, "decimals with a point"),
        ("death 1 F single\n5 0.1", 2, "YEARS MONTHS VALUE"),
        ("death 1 F single", 1, "no rows"),
        ("death 1 F Single\n5 0 0.1", 1, "Did you mean 'single'?"),
        ("birth 1 M single 0\n5 0 0.1", 1, "cannot have 'M'"),
        ("birth 1 F single\n5 0 0.1", 1, "birth GROUP F STATUS PARITY"),
        ("\nbirth 1 F single 0\n45 0 0.2", 2, "cannot be met with 9 months between births"),
        ("birth 1 F single 0 1\n5 0 0.1", 1, "birth GROUP F STATUS PARITY"),
        ("deth 1 F single\n5 0 0.1", 1, "Did you mean 'death'?"),
        ("transit 1 F single 1\n5 0 0.1", 1, "another group"),
        ("bint 9\n5 0 0.1", 2, "no heading"),
        ("hetfert 2", 1, "from 0 to 1"),
        ("duration 1.5", 1, "whole number"),
        ("input_file absent", 1, "no file 'absent.opop'"),
        ("birthtarget 1 100", 1, "does not support the directive `birthtarget`"),
        ("lc_ax 1", 1, "does not support the directive `lc_ax`"),
    ],
)
def test_bad_input_is_refused_with_its_place(translated, rates, line, cause):
    with pytest.raises(InputError) as refusal:
        translated("include r", r=rates)
    assert refusal.value.file.endswith("r") and refusal.value.place == f"line {line}"
    assert cause in refusal.value.cause


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("segments 2\ninput_file init\nduration 9\nrun", "line 1: 2 segments are announced, and 1"),
        ("input_file init\nrun", "line 2: this segment has no `duration`"),
        ("duration 9\nrun", "no `input_file`"),
        ("input_file init\nduration 24000\nrun\nrun", "line 4: .* limit of 2,000 years"),
    ],
)
def test_a_project_must_be_whole(translated, lines, cause):
    with pytest.raises(InputError, match=cause):
        translated(lines)


def test_somebody_must_be_alive(translated):
    with pytest.raises(InputError, match=r"init.opop: nobody in this file is alive"):
        translated("", "1 1 1 0 600 0 0 0 0 0 0 0 700 0")


def test_execute_is_skipped_with_a_note_and_never_run(project, famsim, tmp_path):
    lines = 'execute "touch made # twice"\nexecute touch init.opop\n' + SOME_DEATHS
    finished = famsim("socsim", project(lines), "-o", "out", "--no-report", "--engine", "agents")
    assert finished.status == 0
    notes = " ".join(finished.out.split())
    assert "`execute` is skipped: 'touch made # twice' at run.sup, line 4" in notes
    assert "`execute` at run.sup, line 5 names init.opop" in notes
    assert not list(tmp_path.rglob("made"))


@pytest.mark.parametrize(
    "lines",
    [
        'input_file init\nexecute "Rscript make.R r"\nexecute ls\ninclude r\nduration 9\nrun',
        'input_file other\nexecute "cp init.opop other.opop"\nduration 9\nrun',
        'input_file wed\nexecute "gunzip marriages.gz"\nduration 9\nrun',
    ],
)
def test_a_missing_file_is_traced_to_the_command_that_was_skipped(translated, lines):
    with pytest.raises(InputError, match=r"the one at run.sup, line 2 may be meant to make it"):
        translated(lines, **{"wed.opop": "1 1 1 0 600 0 0 0 0 0 1 4 0 0"})


def every_field(scenario):
    return [getattr(tables(scenario), field.name) for field in fields(tables(scenario))]


PLAIN = """bint 12\nmarriage_eval distribution\nfactor birth 1 single 2
death 1 F single\n100 0 0.001\ntransit 1 F single 2\n50 0 0.01
birth 1 F single 0\n15 0 0\n45 0 0.02\n"""


@pytest.mark.parametrize(
    ("plain", "saved", "note"),
    [
        ("death 1 F single", "death 1 F single 0", "'0' after `death` at r, line 4"),
        ("single 2\n50", "single 2 0\n50", "'0' after `transit` at r, line 6"),
        ("single 2\ndeath", "single 2 doubled\ndeath", "'doubled' after `factor`"),
        ("bint 12", "bint 12 months", "'months' after `bint`"),
        ("bint 12", "include b (the interval)", "'(the interval)' after `include`"),
        ("distribution", '"distribution"', ""),
        ("bint", "Rates for Sweden\nbint", "skipped: 'Rates for Sweden' at r, line 1"),
        ("bint", "death rates by age\nbint", "skipped: 'death rates by age'"),
        ("bint", "1950 rates\nbint", "skipped: '1950 rates'"),
        ("0.02\n", "0.02\ndone\nend\nhettrans 0\n", ""),
        ("bint", "take_census 1\nparameter3 .5\nbint", "skipped: `take_census`, `parameter3`"),
        ("bint", "divorce 1 F single\n50 0 0.1\nbint", "`divorce 1 F single` are not used"),
        ("bint", "birth 1 F married 0\nbint", "without rows has rates of 0: `birth 1 F married 0`"),
    ],
)
def test_what_socsim_accepts_gives_the_rates_of_the_plain_file(translated, plain, saved, note):
    expected = every_field(translated("include r", r=PLAIN))
    scenario = translated("include r", r=PLAIN.replace(plain, saved, 1), b="bint 12")
    assert every_field(scenario) == expected
    assert note in said(scenario)


def test_the_end_of_the_file_ends_the_last_segment_and_firstyear_names_the_calendar(translated):
    scenario = translated(
        "segments 2\nfirstyear 1900\ninput_file init\nduration 24\nrun\nduration 36"
    )
    assert "months 1201 to 1260 are the years 1900 to 1904" in said(scenario)
    assert "The last segment has no `run`" in said(scenario)


def by_parity(first_births_from):
    return (
        f"birth 1 F single 0\n{first_births_from} 0 0\n40 0 0.01\n"
        "birth 1 F single 1\n16 0 0\n17 0 0.2\n20 0 0.001\n40 0 0.01\n"
        "birth 1 F single 2\n16 0 0\n20 0 0.001\n40 0 0.01\n"
    )


@pytest.mark.parametrize("first_births_from", [14, 20])
def test_a_spike_in_second_births_is_a_warning(translated, first_births_from):
    scenario = translated("include r", r=by_parity(first_births_from))
    assert "`birth 1 F single 1` at r, line 4 (0.2 a month at age 16 cannot" in said(scenario)
    by_births = tables(scenario).birth[NEVER_MARRIED]
    assert at_30(by_births[:4]) == approx([0.01, *[raised(0.01, 0.01)] * 3])
    assert by_births[2].monthly[12 * 17] == 0


def test_yearly_rates_are_refused_by_the_block_that_has_them_not_the_next(translated):
    rates = births("1 F single 1", 0.01) + births("1 F single 0", 0.2)
    with pytest.raises(
        InputError, match=r"r: line 4: in `birth 1 F single 0` 0.2 a month at age 15"
    ):
        translated("include r", r=rates)


def test_a_rate_that_is_barely_possible_is_raised_in_full_in_a_year_of_two_segments(translated):
    lines = "".join(f"duration 6\n{births('1 F single 0', rate)}run\n" for rate in (0.115, 0.01))
    hazard = tables(translated("input_file init\n" + lines)).birth[NEVER_MARRIED][:1]
    assert at_30(hazard) == approx([(raised(0.115, 0.115) + raised(0.01, 0.01)) / 2])  # above 2


def test_wild_rates_for_the_births_of_widows_are_a_warning(translated):
    scenario = translated("include r", r="birth 1 F widowed 0\n15 0 0\n18 0 1.7\n45 0 0.01")
    assert "`birth 1 F widowed 0` at r, line 3 (a monthly rate of birth cannot" in said(scenario)
    assert at_30(tables(scenario).birth[WIDOWED][:1]) == approx([raised(0.01, 0.01)])


@pytest.mark.parametrize(
    ("rates", "unreached", "reached", "line"),
    [
        ("death 1 F single\n{} 0 0.005\n120 0 1.7", 100, 60, 3),
        ("death 1 F single\n{} 0 0\n130 0 NaN", 110, 100, 3),
        ("death 1 F single\n{} 0 0\nmarriage 1 F single\n80 0 0\n90 0 -1", 70, 85, 5),
        ("marriage 1 F single\n{} 0 0\n50 0 .01\nbirth 1 F married 0\n11 0 0\n14 0 .3", 15, 10, 4),
    ],
)
def test_an_impossible_value_matters_only_if_reached(translated, rates, unreached, reached, line):
    notes = said(translated("include r", r=rates.format(unreached)))
    assert "Warning: impossible rates" in notes and f"at r, line {line} (" in notes
    with pytest.raises(InputError, match=f"r: line {line}: in `"):
        translated("include r", r=rates.format(reached))


@pytest.mark.parametrize(
    ("queues", "segments", "is_said"), [(2, 3, True), (2, 1, False), (1, 3, False)]
)
def test_two_queues_that_socsim_would_empty_are_noted(translated, queues, segments, is_said):
    rates = "marriage 1 F single\n50 0 0.01\nmarriage 1 M single\n50 0 0.01"
    lines = (
        f"input_file init\nmarriage_queues {queues}\nduration 12\n" + "include r\nrun\n" * segments
    )
    assert ("age gaps are therefore narrower here" in said(translated(lines, r=rates))) == is_said


def test_a_file_that_is_in_two_places_is_read_beside_the_project_with_a_warning(
    translated, tmp_path, monkeypatch
):
    path = tmp_path / "elsewhere"
    path.mkdir()
    monkeypatch.chdir(path)
    scenario = translated("include r", r="bint 12", **{"elsewhere/r": "bint 20"})
    assert tables(scenario).birth_interval == 12
    assert f"It reads {tmp_path / 'r'}, not {path / 'r'}" in said(scenario)
