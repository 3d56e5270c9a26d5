from snakemake.utils import min_version

from noisysimplex.paper import TABLES
from noisysimplex.pipeline.config_file import config_file
from noisysimplex.pipeline.invocation import Invocation
from noisysimplex.pipeline.resources import Resources as JobResources
from noisysimplex.pipeline import source_files

min_version("9.27")


configfile: config_file(workflow.basedir)


report: "workflow/report/workflow.rst"


# Checks the config. Before jobs are chosen, it also compares every record with the config, and has
# those redone that were made with other settings or code.
study = Invocation.of(config, workflow)
OUT = study.outdir


envvars:
    study.workspace_variable,


include: "workflow/rules/common.smk"


rule all:
    input:
        f"{OUT}/manifest.json",
        f"{OUT}/report.html",
        f"{OUT}/figures",
        f"{OUT}/tables/latex",
        TABLE_FILES,
        COLLECTED,
        f"{OUT}/study.json",
    localrule: True


include: "workflow/rules/runs.smk"
include: "workflow/rules/results.smk"
