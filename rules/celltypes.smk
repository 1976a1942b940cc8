rule deconvolve:
    """Estimate each spot's cell types with RCTD."""
    input:
        cohort=COHORT,
    output:
        proportions=STAGED / "celltypes/proportions.tsv",
        part=PARTS / "deconvolve.part",
        notes=NOTES / "deconvolve.json",
    log:
        LOGS / "deconvolve.log",
    conda:
        ENVIRONMENT
    threads: FIT_THREADS
    resources:
        mem_mb=memory(8, extra=3000),
        runtime=minutes(0.2, extra=10),
    params:
        job=job_params(
            "deconvolve",
            files=[SETTINGS["deconvolution"]["reference"]],
            **SETTINGS["deconvolution"],
            groupby=None,
            random_state=SEED,
        ),
    script:
        script_path("deconvolve")


rule celltypes:
    """Average the cell types over each region."""
    input:
        cohort=COHORT,
        parts=parts("regions", "deconvolve"),
    output:
        table=STAGED / "celltypes/by_region.tsv",
        part=PARTS / "celltypes.part",
    log:
        LOGS / "celltypes.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("celltypes"),
    script:
        script_path("celltypes")


STEPS += [rules.deconvolve, rules.celltypes] * bool(SETTINGS["deconvolution"]["reference"])
