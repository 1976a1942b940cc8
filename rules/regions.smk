from svgmrf.config.settings import region_methods

METHODS = region_methods(SETTINGS)
REGIONS = SETTINGS["regions"] | {name: METHODS[name] for name in ("method", "selection")}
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
        job=job_params(
            "integrate",
            **pick("integration", "method", "variable_genes", "pcs"),
            kind=METHODS["components"],
            seed=SEED,
        ),
    script:
        script_path("integrate")


rule embed:
    """Smooth the components over the tissue, and embed them with PHATE."""
    input:
        cohort=COHORT,
        parts=parts("integrate"),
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
            "embed", **pick("regions", "smoothing", "exact_spots"), method=REGIONS["method"], seed=SEED
        ),
    script:
        script_path("embed")


rule regions:
    """Bring each block into one frame, and cluster the spots or read the user's labels."""
    input:
        cohort=COHORT,
        parts=parts("integrate", "embed") if REGIONS["method"] == "pam" else parts("integrate"),
    output:
        spots=STAGED / "regions/spots.tsv",
        choice=STAGED / "regions/choice.tsv",
        alternatives=STAGED / "regions/alternatives.tsv",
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
        job=job_params("regions", files=[REGIONS["labels"]], chosen=REGIONS, seed=SEED),
    script:
        script_path("regions")


rule markers:
    """Find the genes that mark each region."""
    input:
        cohort=COHORT,
        parts=parts("regions"),
    output:
        markers=STAGED / "regions/markers.tsv",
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
        job=job_params("markers"),
    script:
        script_path("markers")


rule weights:
    """Decide how strongly each pair of regions is fused."""
    input:
        cohort=COHORT,
        parts=parts("embed", "regions"),
    output:
        weights=STAGED / "networks/weights.tsv",
        part=PARTS / "weights.part",
    log:
        LOGS / "weights.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "weights",
            source=GROUPING,
            method=SETTINGS["network"]["weights"],
            scale=SETTINGS["network"]["scale_weights"],
            **pick("regions", "spatial_weight", "exact_spots"),
            seed=SEED,
        ),
    script:
        script_path("weights")


STEPS += [rules.integrate, rules.embed, rules.regions, rules.markers, rules.weights]
