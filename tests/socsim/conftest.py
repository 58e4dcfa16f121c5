import pytest

from famsim_abm import socsim

SOME_DEATHS = "death 1 F single\n100 0 0.001\ndeath 1 M single\n100 0 0.001\n"


def founders(count, groups=1, born=(600, 1200)):
    """Unrelated singles of both sexes in each group, evenly spread over these months of birth."""
    step = (born[1] - born[0]) / max(count - 1, 1)
    return "".join(
        f"{n + 1} {n % 2} {n // 2 % groups + 1} 0 {round(born[0] + n * step)}{' 0' * 9}\n"
        for n in range(count)
    )


@pytest.fixture
def project(tmp_path):
    """Write a project whose only segment has these lines, unless they have `run` themselves."""

    def write(lines, opop=None, **others):
        if "run" not in lines.split():
            lines = f"segments 1\ninput_file init\nduration 120\n{lines}\nrun\n"
        files = {"run.sup": lines, "init.opop": opop or founders(10), "init.omar": "", **others}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "run.sup"

    return write


@pytest.fixture
def translated(project, tmp_path):
    def scenario(*arguments, last_year=None, **files):
        path = project(*arguments, **files)
        return socsim.translate(path, tmp_path / "translated", last_year, force=True)

    return scenario
