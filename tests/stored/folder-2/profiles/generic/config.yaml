# snakemake --profile profiles/generic
# For any scheduler that has commands to submit, list and cancel jobs. These three are for PBS Pro
# and OpenPBS; docs/cluster.md has those for SGE and LSF. Add your queue and account to the first.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log -l walltime={resources.runtime}:00
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
# A job that has left the queue has succeeded only if its output is there, which Snakemake checks.
cluster-generic-status-cmd: sh -c 'qstat "$0" >/dev/null 2>&1 && echo running || echo success'
cluster-generic-cancel-cmd: qdel

executor: cluster-generic
jobs: 50
max-status-checks-per-second: 2

# A retry does only the runs that are still missing. It gets more time and memory.
retries: 4
keep-going: true
show-failed-logs: true

# NFS can hide a new file from another node for a minute.
latency-wait: 90
