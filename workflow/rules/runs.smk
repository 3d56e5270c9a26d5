rule resolve:
    """Write down the checked config, with the settings of every cell.
    Calls noisysimplex.study.config.resolve.resolve.
    """
    output:
        f"{OUT}/study.json",
    log:
        f"{OUT}/logs/resolve.log",
    localrule: True
    run:
        study.resolve()


rule run:
    """One replication of one algorithm on one function at one noise level.
    Calls noisysimplex.study.record.record_of_run. It has no input, since the record holds its
    settings and code, and is redone when they change.
    """
    output:
        RECORD,
    log:
        f"{OUT}/logs/runs/{{protocol}}~{{algorithm}}~{{function}}~{{noise}}~{{replication}}.log",
    wildcard_constraints:
        protocol=one_of("protocol"),
        algorithm=one_of("algorithm"),
        function=one_of("function"),
        noise=one_of("noise"),
        replication=r"[1-9]\d*",
    threads: threads_needed
    resources:
        mem_mb=memory_needed,
        runtime=minutes_needed,
    run:
        study.run(wildcards, log, granted(threads, resources))


rule gather:
    """Wait for some runs. Snakemake's cost for a job grows as the square of its inputs."""
    input:
        part_of_the_grid,
    output:
        temp(touch(GATHERED)),
    log:
        f"{OUT}/logs/gather/{{first}}.log",
    wildcard_constraints:
        first=r"\d+",
    localrule: True


rule pack:
    """Many runs in one job. Unless records are packed, it writes each to its own RECORD.
    Calls noisysimplex.study.record.record_of_run for each.
    """
    input:
        f"{OUT}/study.json",
    output:
        PACK if study.records_are_packed else temp(PACK),
    log:
        f"{OUT}/logs/packs/{{pack}}.log",
    threads: threads_needed
    resources:
        mem_mb=memory_needed,
        runtime=minutes_needed,
    run:
        study.jobs.pack(wildcards.pack, log[0], granted(threads, resources))
