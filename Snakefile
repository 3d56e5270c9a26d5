from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/software.smk"


from noisysimplex.pipeline.config_file import config_file
from noisysimplex.pipeline.invocation import Invocation


configfile: config_file(workflow.basedir)


report: "workflow/report/workflow.rst"


# Checks the config. Before jobs are chosen, it also compares every record with the config, and has
# those redone whose result could differ.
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
