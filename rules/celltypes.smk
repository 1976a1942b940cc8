rule deconvolve:
    """Estimate each spot's cell types with RCTD."""
    input:
        cohort=COHORT,
    output:
        tables=tables_of("cell_types"),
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
            "step",
            files=[SETTINGS["deconvolution"]["reference"]],
            tool="cell_types",
            **SETTINGS["deconvolution"],
            groupby=None,
            random_state=SEED,
        ),
    script:
        script_path("step")


rule celltypes:
    """Average the cell types over each region."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, rules.deconvolve),
    output:
        tables=tables_of("cell_types_by_region"),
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
        job=job_params("step", tool="cell_types_by_region"),
    script:
        script_path("step")


STEPS += [rules.deconvolve, rules.celltypes] * bool(SETTINGS["deconvolution"]["reference"])
