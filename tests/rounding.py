"""Comparing with values that another processor has computed."""

import pytest


def roughly(value):
    """Equal to a JSON value that differs from this one only by rounding in its floats."""
    if isinstance(value, dict):
        return {key: roughly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [roughly(item) for item in value]
    if isinstance(value, float):
        return pytest.approx(value, rel=1e-7, abs=1e-10, nan_ok=True)
    return value
