"""A module for each section. Its `section` gives None if the study has nothing to put there."""
