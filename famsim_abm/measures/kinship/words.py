"""The English words for kin."""

# By the generations from each of the two up to their nearest common ancestor: a man's, a woman's.
BY_DESCENT = {
    (1, 0): ("father", "mother"),
    (0, 1): ("son", "daughter"),
    (1, 1): ("brother", "sister"),
    (2, 0): ("grandfather", "grandmother"),
    (0, 2): ("grandson", "granddaughter"),
    (2, 1): ("uncle", "aunt"),
    (1, 2): ("nephew", "niece"),
    (3, 0): ("great-grandfather", "great-grandmother"),
    (0, 3): ("great-grandson", "great-granddaughter"),
    (2, 2): ("cousin", "cousin"),
    (3, 1): ("great-uncle", "great-aunt"),
    (1, 3): ("great-nephew", "great-niece"),
}
