# snakemake --profile profiles/generic
# For PBS Pro and OpenPBS. For SGE or LSF, write sge or lsf in place of pbs, and for LSF also bkill
# in place of qdel. Your queue and account go into scheduler.sh. See docs/cluster.md.
cluster-generic-submit-cmd: >-
  sh profiles/generic/scheduler.sh pbs submit {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: sh profiles/generic/scheduler.sh pbs status
cluster-generic-cancel-cmd: qdel
jobscript: jobscript.sh

# For rules of your own that give no time.
default-resources:
  runtime: 60

executor: cluster-generic
jobs: 50
max-status-checks-per-second: 2

# A retry does only the runs that are still missing. It gets more time and memory.
retries: 4
keep-going: true
show-failed-logs: true

# NFS can hide a new file from another node for a minute.
latency-wait: 90
