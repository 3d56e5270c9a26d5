#!/bin/sh
# properties = {properties}
# Schedulers forget how a job ended, so the job leaves a mark of its success for scheduler.sh.
number=${{PBS_JOBID:-${{LSB_JOBID:-$JOB_ID}}}}
({exec_job}) || exit 1
[ -z "$SUBMITTED_FROM" ] || touch "$SUBMITTED_FROM/.snakemake/succeeded-${{number%%.*}}"
