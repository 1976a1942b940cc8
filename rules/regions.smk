from svgmrf.config.settings import region_methods

METHODS = region_methods(SETTINGS)
REGIONS = SETTINGS["regions"] | {name: METHODS[name] for name in ("method", "selection")}
COMPONENTS = pick("integration", "variable_genes", "pcs") | {
    "integration": SETTINGS["integration"]["method"],
    "components": METHODS["components"],
}
# The exact methods hold a few matrices of up to exact_spots × exact_spots.
EXACT_MEGABYTES = 4 * 8 * REGIONS["exact_spots"] ** 2 / 1e6
# The paper's components hold the variable genes of all sections at once.
INTEGRATE_MEMORY = holding(extra=500) if METHODS["components"] == "shared" else memory(8, extra=1000)


rule integrate:
    """Normalise, take components and join the sections."""
    input:
        cohort=COHORT,
    output:
        part=PARTS / "integrate.part",
    log:
        LOGS / "integrate.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=INTEGRATE_MEMORY,
        runtime=minutes(0.1),
    params:
        job=job_params("step", tool="components", **COMPONENTS, random_state=SEED),
    script:
        script_path("step")


rule embed:
    """Smooth the components over the tissue, and embed them with PHATE."""
    input:
        cohort=COHORT,
        parts=after(rules.integrate),
    output:
        part=PARTS / "embed.part",
    log:
        LOGS / "embed.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "step",
            tool="embedding",
            **pick("regions", "smoothing", "exact_spots"),
            method=REGIONS["method"],
            random_state=SEED,
        ),
    script:
        script_path("step")


rule regions:
    """Bring each block into one frame, and cluster the spots or read the user's labels."""
    input:
        cohort=COHORT,
        parts=after(rules.embed if REGIONS["method"] == "pam" else rules.integrate),
    output:
        tables=tables_of("regions"),
        part=PARTS / "regions.part",
        notes=NOTES / "regions.json",
    log:
        LOGS / "regions.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "step",
            files=[REGIONS["labels"]],
            tool="regions",
            **REGIONS,
            **COMPONENTS,
            embed=False,
            random_state=SEED,
        ),
    script:
        script_path("step")


rule markers:
    """Find the genes that mark each region."""
    input:
        cohort=COHORT,
        parts=after(rules.regions),
    output:
        tables=tables_of("markers"),
        part=PARTS / "markers.part",
    log:
        LOGS / "markers.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("step", tool="markers"),
    script:
        script_path("step")


STEPS += [rules.integrate, rules.embed, rules.regions, rules.markers]
