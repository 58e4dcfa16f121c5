import re

from tests.conftest import ROOT

LAYERS = [
    *("_version", "_released_paths", "compile_cache", "core", "settings"),
    *("rules", "numba_glue", "rates", "analytic"),
    *("population", "measures", "workers"),
    *("diagram", "files", "rosters", "scenario", "agents", "model", "own_rules"),
    *("compiled", "results"),
    *("running", "socsim", "experiments", "projection", "tracing", "report", "web", "cli"),
]


def test_imports_point_one_way():
    upward = []
    for path in (ROOT / "famsim_abm").rglob("*.py"):
        layer = path.relative_to(ROOT / "famsim_abm").parts[0].removesuffix(".py")
        # What is imported only for type checkers is never loaded.
        code = re.sub(
            r"^if TYPE_CHECKING:\n(    .*\n|\n)+", "", path.read_text("utf-8"), flags=re.M
        )
        for imported in re.findall(r"^ *from famsim_abm(?:\.| import )(\w+)", code, re.M):
            if layer in LAYERS and imported not in LAYERS[: LAYERS.index(layer) + 1]:
                upward.append(f"{path.relative_to(ROOT)} imports {imported}")
    assert upward == []


def test_rules_name_nothing_above_them_even_for_its_type():
    for path in (ROOT / "famsim_abm" / "rules").rglob("*.py"):
        imported = set(re.findall(r"from famsim_abm(?:\.| import )(\w+)", path.read_text("utf-8")))
        assert imported <= {"core", "settings", "rules"}, path


def test_nothing_outside_the_model_uses_its_private_attributes():
    private = re.compile(r"\b(?:model|built_in)\._[a-z]\w*")
    found = [
        f"{path.relative_to(ROOT)}: {use}"
        for path in (ROOT / "famsim_abm").rglob("*.py")
        for use in private.findall(path.read_text("utf-8"))
    ]
    assert found == []
