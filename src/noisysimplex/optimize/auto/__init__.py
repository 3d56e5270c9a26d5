"""The default method: local polynomial regression on the stored outputs."""
