"""The page of one search, which `analyze` writes. A module draws the reply to one question."""
