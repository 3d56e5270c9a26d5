"""Explains a search's answer from a model of its evaluations. docs/analyze-method.md says how."""
