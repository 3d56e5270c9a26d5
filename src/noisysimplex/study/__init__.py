"""A study: its config, its grid of runs, their records, and the tables made from them."""
