"""This module reads text files as people save them, in any usual encoding and with any line ending.
It also parses the TOML that users write.
"""

import codecs
import re
import stat
import tomllib
from pathlib import Path
from typing import Any

from famsim_abm.core.errors import InputError
from famsim_abm.files.output import note_input

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins the same
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1252": "Western European",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp950": "Traditional Chinese",
    "gb18030": "Simplified Chinese",
}
# The commonest surnames, and the words for male and female.
_KOREAN_STARTS = frozenset(syllable.encode("cp949") for syllable in "김이박최정남여")
_SAMPLE = 1 << 16
_BLOCK = 1 << 24
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as Python escapes it
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text, with Unix line ends and no byte-order mark."""
    return read_text_and_notes(path, max_bytes)[0]


def read_text_and_notes(path: Path, max_bytes: int) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and a note for the user if its encoding had to be guessed."""
    data, notes = utf8_and_notes(read_bytes(path, max_bytes), path)
    return data.decode(), notes


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return a file's content. A file over the limit is refused before it is read."""
    note_input(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", path)
        if status.st_size > max_bytes:
            raise too_large(path, max_bytes)
        with path.open("rb") as file:
            # A pipe does not know its size.
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("this is not a possible file name", repr(str(path))) from None
    if len(data) > max_bytes:
        raise too_large(path, max_bytes)
    return data


def too_large(path: Path, max_bytes: int) -> InputError:
    limit = f"{max_bytes / 1e6:,.0f} MB" if max_bytes >= 1e6 else f"{max_bytes:,} bytes"
    return InputError(f"the file holds more than the limit of {limit}", path)


def utf8_and_notes(data: bytes, path: Path) -> tuple[bytes, tuple[str, ...]]:
    """Return a file's content as plain UTF-8, and a note if its encoding had to be guessed.

    The content stays bytes, so that a large file is not held twice.
    """
    notes: tuple[str, ...] = ()
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(f"this is damaged {encoding.upper()}, or not text", path) from None
    if b"\0" in data or len(_CONTROL.findall(data[:_SAMPLE])) > 2 + len(data[:_SAMPLE]) / 100:
        raise InputError("this is not a text file", path)
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # files joined end to end have several
    if not _is_utf8(data):
        text, guess = _decode_legacy(data)
        data = text.encode()
        word = re.search(r"[A-Za-z]{0,15}[^\x00-\x7f]\w{0,15}", text[:_BLOCK])
        notes = (
            f"{path.name} does not name its encoding, which was guessed to be {guess}"
            f"{f', giving {word[0]!r}' if word else ''}. If names are garbled, save it as UTF-8; "
            "figures are the same either way.",
        )
    if b"\r" in data:
        # Python's csv module doubles the carriage return on Windows unless told not to.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a"), notes  # the end-of-file mark of DOS


def parse_toml(text: str, label: str) -> dict[str, Any]:
    """Parse TOML, or raise an InputError that quotes the line and says how to mend it."""
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        line = place.removeprefix("line ").split(",")[0]
        written = text.split("\n")[int(line) - 1].strip()[:100] if line.isdecimal() else ""
        raise InputError(
            f"this is not valid TOML ({cause.lower()}){written and ': '}{written}{_hint(written)}",
            label,
            place or None,
        ) from None


def _hint(line: str) -> str:
    """Return advice on mending a faulty line of TOML, if the fault is a usual one."""
    if any(mark in line for mark in "\u201c\u201d\u2018\u2019\u2212\u2013\u00a0"):
        return "\nUse straight quotes, and plain minus signs and spaces."
    if "\\" in line:
        return "\nWrite a Windows path with forward slashes, or in 'single quotes'."
    if re.search(r"\d,\d", line):
        return "\nWrite numbers with a decimal point and no thousands separator."
    return ""


def _wide_encoding(data: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that the bytes are in, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each digit, space and Latin letter.
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Return the text of bytes that are not UTF-8, and the name of the encoding guessed."""
    text = data.decode(errors="surrogateescape")
    unusual = re.findall(r"[^\x00-\x7f]", text[:_BLOCK])
    strays = sum(1 for character in unusual if _STRAY.match(character))
    sample = _unusual_lines(data)
    page = _chinese_or_korean(sample)
    # An older program may have written a letter or two into UTF-8.
    if page is None and strays < len(unusual) / 4:
        text = _STRAY.sub(lambda match: _from_cp1252(ord(match[0]) - 0xDC00), text)
        return text, "UTF-8 with a few Western European letters"
    page = page or _code_page(sample)
    return data.decode(page, errors="backslashreplace"), f"{_CODE_PAGES[page]} ({page})"


def _from_cp1252(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="backslashreplace")


def _unusual_lines(data: bytes) -> bytes:
    """Return a sample of the lines that are not plain ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + _SAMPLE].splitlines()
    if start + _SAMPLE < len(data):
        lines = lines[:-1] or lines  # the last may end within a character
    return b"\n".join(line for line in lines if not line.isascii())


def _chinese_or_korean(sample: bytes) -> str | None:
    """Return the code page of a sample that looks Chinese or Korean, or else None.

    Statistics fail on a name or two, but each script keeps its usual characters together.
    """
    words = set(re.findall(rb"[\x80-\xff]+", sample))
    is_latin = re.search(rb"[A-Za-z][\x80-\xff]{1,2}[A-Za-z]", sample)
    if is_latin or any(len(word) % 2 or min(word) < 0xA1 for word in words):
        return None
    characters = {word[i : i + 2] for word in words for i in range(0, len(word), 2)}
    firsts = [first for first, _ in characters if first >= 0xB0]  # not punctuation
    if not firsts or sum(byte <= 0xD7 for byte in firsts) < 0.75 * len(firsts):
        return None
    # Hangul ends at 0xC8, where the usual Chinese characters are little more than half done.
    if max(firsts) <= 0xC8 and (len(firsts) > 5 or any(w[:2] in _KOREAN_STARTS for w in words)):
        return "cp949"
    return "gb18030"


def _code_page(sample: bytes) -> str:
    """Guess the code page of a sample.

    Digits and separators are the same in every page, so a wrong guess can only garble names.
    """
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"  # accents among Latin letters, too few for statistics
    from charset_normalizer import from_bytes

    # The alphabets have their small letters from 0xE0 up, where Chinese and Korean have rare signs.
    high = [byte for byte in sample if byte >= 0x80]
    is_alphabet = sum(byte >= 0xE0 for byte in high) > 0.6 * len(high)
    pages = [page for page in _CODE_PAGES if not is_alphabet or re.match("cp(12|874)", page)]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
