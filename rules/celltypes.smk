rule deconvolve:
    """Estimate each spot's cell types with RCTD."""
    input:
        cohort=rules.cohort.output.cohort,
    output:
        proportions=STAGED / "celltypes/proportions.tsv",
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
            deconvolution=SETTINGS["deconvolution"],
            seed=SEED,
        ),
    script:
        script_path("deconvolve")


rule celltypes:
    """Average the cell types over each region."""
    input:
        spots=rules.regions.output.spots,
        proportions=rules.deconvolve.output.proportions,
    output:
        table=STAGED / "celltypes/by_region.tsv",
    log:
        LOGS / "celltypes.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params("celltypes"),
    script:
        script_path("celltypes")
