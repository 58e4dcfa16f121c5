"""The tables' names of measures, in the reports' words."""

# The paper's "extended" is not Hammel and Laslett's, nor its "joint" Kolenda's, and reports show
# all three schemes. So they spell the paper's out.
_SPELT_OUT = {
    "pct_joint": "% with two or more couples of one generation",
    "pct_extended": "% with couples of different generations",
    "neither": "at most one couple",
    "joint only": "several couples, all of one generation",
    "extended only": "several couples, each of another generation",
    "joint and extended": "couples both of one and of different generations",
}
_SCHEMES = {"hammel_laslett": "Hammel-Laslett", "kolenda": "Kolenda", "famsim": "Couples"}


def spelt_out(name: str) -> str:
    return _SPELT_OUT.get(name, name)


def in_words(name: str) -> str:
    """A column's or a measure's name, or a category such as "kolenda: nuclear"."""
    scheme, colon, category = name.partition(": ")
    if colon and scheme in _SCHEMES:
        return f"{_SCHEMES[scheme]}: {spelt_out(category)}"
    words = spelt_out(name).replace("_", " ")
    return f"% {words[4:]}" if words.startswith("pct ") else words.capitalize()
