"""The half of the wider suite that took no part in developing `method="auto"`."""

from noisysimplex.problems.functions import KnownFunction

HELD_OUT_FUNCTIONS: dict[str, KnownFunction] = {}
