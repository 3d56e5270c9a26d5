"""The eleven Nelder-Mead variants of Tippayawannakorn and Pichitlamken (2013)."""
