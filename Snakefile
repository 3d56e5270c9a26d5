include: "workflow/Snakefile"


# The default target. Snakemake does not take one from an included file.
rule whole_study:
    input:
        rules.all.input,
    localrule: True
