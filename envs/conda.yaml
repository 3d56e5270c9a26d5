# conda env create --file envs/conda.yaml
# Conda supplies Python, and pip the same pins that `make` uses. `snakemake --sdm conda` reads it too.
name: noisysimplex
channels: [conda-forge]
dependencies:
  - python=3.12
  - pip
  - pip:
      - --constraint pins.txt
      - --editable ..
