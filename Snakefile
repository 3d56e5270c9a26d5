from pathlib import Path

from snakemake.utils import min_version

from noisysimplex.pipeline.config_file import config_file
from noisysimplex.pipeline.paths import source_files
from noisysimplex.pipeline.pipeline import Pipeline

min_version("9.27")


configfile: config_file(workflow.basedir)


report: "workflow/report/workflow.rst"


pipeline = Pipeline(config, workflow)
paths = pipeline.paths


rule all:
    input:
        paths.manifest,
        paths.report,
        paths.figures,
        paths.latex,
        paths.tables,
        paths.collected,
        paths.study,
    localrule: True


include: "workflow/rules/runs.smk"
include: "workflow/rules/results.smk"


onstart:
    pipeline.start()


onsuccess:
    pipeline.succeeded()


onerror:
    pipeline.failed()
