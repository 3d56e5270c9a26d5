"""Things to optimize: test functions, example simulations and adapters for simulators."""
