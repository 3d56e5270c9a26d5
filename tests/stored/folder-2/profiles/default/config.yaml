# Snakemake always reads this profile, and it overrides yours. So it says nothing of cores or jobs.
logger: [noisysimplex]

# Thousands of short jobs: each is a thread that hands its run to a warm worker process.
force-use-threads: true
scheduler: greedy
scheduler-subsample: 16

# Without `input`: the packs that `collect` waits for differ from one start to the next.
rerun-triggers: [mtime, params, code, software-env]

# The workflow writes each file whole and guards its outdir itself. After a kill, Snakemake's own
# guards would ask for --unlock and --rerun-incomplete, and an old job could delete a new record.
nolock: true
ignore-incomplete: true
keep-incomplete: true
