"""Discrete-event models in SimPy, each with an exact expected value to check it against."""
