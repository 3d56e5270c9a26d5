"""All that is about the 2013 paper: its protocols, published values, claims and readings."""

from noisysimplex import analysis

# Every table that a study writes. Importing this module loads no library.
TABLES = (
    *analysis.TABLES,
    *("claims", "agreement", "equal_outputs"),
    *("readings", "verdicts", "choices", "gaps"),
)
