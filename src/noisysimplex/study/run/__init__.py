"""One run, from its settings to its result. A change to any file here reruns every run."""
