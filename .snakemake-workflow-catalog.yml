# What the Snakemake workflow catalog shows under "Usage".
usage:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
