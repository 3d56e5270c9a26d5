"""The public functions and classes, which turn a user's arguments into a plan."""
