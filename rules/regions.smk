REGIONS = SETTINGS["regions"]
# The exact methods hold a few matrices of up to exact_spots × exact_spots.
EXACT_MEGABYTES = 4 * 8 * REGIONS["exact_spots"] ** 2 / 1e6


rule integrate:
    """Normalise, take principal components and join the sections."""
    input:
        cohort=rules.cohort.output.cohort,
    output:
        pcs=WORK / "pcs.npy",
    log:
        LOGS / "integrate.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8, extra=1000),
        runtime=minutes(0.1),
    params:
        job=job_params("integrate", integration=SETTINGS["integration"], seed=SEED),
    script:
        script_path("integrate")


rule embed:
    """Smooth the components over the tissue, and embed them with PHATE."""
    input:
        cohort=rules.cohort.output.cohort,
        pcs=rules.integrate.output.pcs,
    output:
        embedding=WORK / "embedding.npz",
    log:
        LOGS / "embed.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3, extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params("embed", smoothing=REGIONS["smoothing"], exact_spots=REGIONS["exact_spots"], seed=SEED),
    script:
        script_path("embed")


rule regions:
    """Bring each block into one frame, and cluster the spots or read the user's labels."""
    input:
        cohort=rules.cohort.output.cohort,
        pcs=rules.integrate.output.pcs,
        embedding=rules.embed.output.embedding,
    output:
        spots=STAGED / "regions/spots.tsv",
        choice=STAGED / "regions/choice.tsv",
        notes=NOTES / "regions.json",
    log:
        LOGS / "regions.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2, extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params("regions", files=[REGIONS["labels"]], regions=REGIONS, seed=SEED),
    script:
        script_path("regions")


rule markers:
    """Find the genes that mark each region."""
    input:
        cohort=rules.cohort.output.cohort,
        spots=rules.regions.output.spots,
    output:
        markers=STAGED / "regions/markers.tsv",
    log:
        LOGS / "markers.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(6),
        runtime=minutes(0.05),
    params:
        job=job_params("markers"),
    script:
        script_path("markers")


rule weights:
    """Decide how strongly each pair of regions is fused."""
    input:
        cohort=rules.cohort.output.cohort,
        spots=rules.regions.output.spots,
        embedding=rules.embed.output.embedding,
    output:
        weights=STAGED / "networks/weights.tsv",
    log:
        LOGS / "weights.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2, extra=EXACT_MEGABYTES),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "weights",
            method=SETTINGS["network"]["weights"],
            scale=SETTINGS["network"]["scale_weights"],
            spatial_weight=REGIONS["spatial_weight"],
            exact_spots=REGIONS["exact_spots"],
            seed=SEED,
        ),
    script:
        script_path("weights")
