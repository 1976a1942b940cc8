rule genes:
    """Choose the spatially variable genes."""
    input:
        cohort=rules.cohort.output.cohort,
    output:
        genes=STAGED / "genes/spatial_genes.tsv",
        notes=NOTES / "genes.json",
    log:
        LOGS / "genes.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(0.05),
    params:
        job=job_params("genes", files=[SETTINGS["genes"]["list"]], genes=SETTINGS["genes"]),
    script:
        script_path("genes")


rule transform:
    """Make each gene normal within each region, without depth and section."""
    input:
        cohort=rules.cohort.output.cohort,
        spots=rules.regions.output.spots,
        genes=rules.genes.output.genes,
    output:
        data=WORK / "transformed.npz",
    log:
        LOGS / "transform.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(10),
        runtime=minutes(0.05),
    params:
        job=job_params("transform", transform=SETTINGS["transform"]),
    script:
        script_path("transform")
