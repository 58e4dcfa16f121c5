import pytest

from famsim_abm import Scenario, run
from famsim_abm.report.composition import composition_sections


@pytest.mark.parametrize("count", [2, 8])
def test_few_groups_go_across_the_page_and_many_down_it(count):
    groups = {f"g{number}": {"share": 1 / count} for number in range(count)}
    stated = {"start": {"couples": 80}, "groups": groups, "period": [{"years": 30}]}
    results = run(Scenario.from_dict(stated))
    shown = composition_sections(results.tables, 1821)[0].blocks[1].frame
    by_group = shown.set_index("Group") if count == 8 else shown.set_index("Measure").T

    assert by_group.index.tolist() == ["All", *groups]
    expected = results.tables["structure"].query("measure == 'pct_female_head'")["value"]
    assert by_group["% female head"].astype(float).tolist() == pytest.approx(
        list(expected), abs=0.051
    )
