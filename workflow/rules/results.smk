# A rule hands its work to a worker process, which calls the function of that name in
# noisysimplex/pipeline/jobs.py. Each docstring names the function that then does the work.


rule collect:
    """Check each record against the study, and gather them into runs.csv.
    Calls noisysimplex.analysis.collect.write_collected.
    """
    input:
        f"{OUT}/study.json",
        every_run,
        source_files("analysis/collect.py"),
    output:
        COLLECTED,
        f"{OUT}/.work/records.sha256",
    log:
        f"{OUT}/logs/collect.log",
    localrule: True
    run:
        study.collect(log)


rule tables:
    """L and D̄, their ratios, the verdicts on the paper's claims, and the ranking.
    Calls noisysimplex.paper.tables.write_tables.
    """
    input:
        f"{OUT}/study.json",
        COLLECTED,
        source_files("analysis/**/*", "paper/*.*", "paper/claims/*"),
    output:
        [
            report(table, caption=f"../report/tables/{name}.rst", category="Tables")
            for name, table in zip(TABLES, TABLE_FILES)
        ],
    log:
        f"{OUT}/logs/tables.log",
    localrule: True
    run:
        study.jobs.do("tables", log[0])


rule confirm:
    """Measure each simulator's best answer on a confirmation sample.
    Calls noisysimplex.study.best.best_text.
    """
    input:
        f"{OUT}/study.json",
        f"{OUT}/runs.csv",
        source_files("analysis/best.py", "study/best.py"),
    output:
        f"{OUT}/best.json",
    log:
        f"{OUT}/logs/confirm.log",
    localrule: not study.grid.simulators
    threads: threads_needed
    resources:
        mem_mb=memory_needed,
        runtime=minutes_needed,
    run:
        study.jobs.do("confirm", log[0], granted(threads, resources))


rule report:
    """The HTML report, with its figures and LaTeX tables.
    Calls noisysimplex.paper.report.build.write_report.
    """
    input:
        f"{OUT}/study.json",
        COLLECTED,
        TABLE_FILES,
        f"{OUT}/best.json",
        source_files("report/**/*", "paper/**/*"),
    output:
        report(f"{OUT}/report.html", caption="../report/report.rst", category="Report"),
        report(
            directory(f"{OUT}/figures"),
            patterns=["{name}.svg"],
            caption="../report/figure.rst",
            category="Figures",
        ),
        directory(f"{OUT}/tables/latex"),
    log:
        f"{OUT}/logs/report.log",
    localrule: True
    run:
        study.jobs.do("report", log[0])


rule manifest:
    """The config, the commit, the environment and the hash of every result.
    Calls noisysimplex.pipeline.manifest.manifest_text.
    """
    input:
        f"{OUT}/report.html",
        f"{OUT}/.work/records.sha256",
    output:
        f"{OUT}/manifest.json",
    log:
        f"{OUT}/logs/manifest.log",
    localrule: True
    params:
        config=study.config,
    run:
        study.manifest(log)
