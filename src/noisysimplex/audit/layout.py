"""Where an export keeps its files."""

METADATA = "ro-crate-metadata.json"
WORKFLOW, CONFIG, PACKAGES, README = "Snakefile", "config.yaml", "envs/as-run.txt", "README.md"
RESULTS = "results"
SOURCE = "src/noisysimplex"
# A file that is added to one of these could change what a rerun does.
CODE_FOLDERS = ("src", "workflow", "profiles")
