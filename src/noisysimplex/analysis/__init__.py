"""From the runs to the tables of any study. Importing this module loads no library."""

TABLES = (
    *("summary", "ratios", "ratios_by"),
    *("ranking", "ranking_by", "problems", "scores", "profiles"),
)
