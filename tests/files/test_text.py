import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.files.text import read_text

TEXT = '# Côte d\u2019Ivoire\nseed = 1\nname = "é"\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == TEXT


def test_a_cyrillic_code_page(tmp_path):
    text = "# Таблица смертности для сельского населения\nseed = 1\n"
    (tmp_path / "a").write_bytes(text.encode("cp1251"))
    assert read_text(tmp_path / "a", 1000) == text


def test_one_old_letter_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a").write_bytes("São Tomé, Türkiye, Curaçao, ".encode() + b"R\xe9union")
    assert read_text(tmp_path / "a", 1000) == "São Tomé, Türkiye, Curaçao, Réunion"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"x" * 101, "limit of 100 bytes"),
        ("seed".encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_refusals_name_the_file_and_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.toml: .*{cause}"):
        read_text(tmp_path / "a.toml", 100)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 100)
