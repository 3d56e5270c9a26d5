# snakemake --profile profiles/slurm
# Fill in those of the four lines below that your cluster asks for. See docs/cluster.md.
default-resources:
  # slurm_account: my-account
  # slurm_partition: my-partition
  # qos: my-qos
  # slurm_cluster: another-cluster
  tmpdir: system_tmpdir

executor: slurm
jobs: 50

# A retry does only the runs that are still missing. It gets more time and memory.
retries: 4
keep-going: true
show-failed-logs: true

# NFS can hide a new file from another node for a minute.
latency-wait: 90

# squeue works with or without accounting, and sacct only with it.
slurm-status-command: squeue
