rule section_genes:
    """Test each gene of one section for a spatial pattern."""
    input:
        cohort=COHORT,
    output:
        log_p=WORK / "genes/{section}.npy",
    log:
        LOGS / "genes/{section}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=section_request(1200, 6, files=ingested_section),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "section_genes",
            section=lambda wildcards: PLAN.samples[wildcards.section].name,
            **pick("genes", "method", "adjust_depth"),
        ),
    script:
        script_path("section_genes")


rule genes:
    """Add up the sections' tests, and choose the spatially variable genes."""
    input:
        cohort=COHORT,
        log_p=expand(rules.section_genes.output.log_p, section=PLAN.samples),
    output:
        genes=STAGED / "genes/spatial_genes.tsv",
        part=PARTS / "genes.part",
        notes=NOTES / "genes.json",
    log:
        LOGS / "genes.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "genes",
            files=[SETTINGS["genes"]["list"]],
            sections=[sample.name for sample in PLAN.samples.values()],
            own_list=SETTINGS["genes"]["list"],
            **pick("genes", "n", "alpha"),
        ),
    script:
        script_path("genes")


rule transform:
    """Make each gene normal within each region, without depth and section."""
    input:
        cohort=COHORT,
        parts=parts("regions", "genes"),
    output:
        data=WORK / "transformed.npz",
    log:
        LOGS / "transform.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.05),
    params:
        job=job_params("transform", **NETWORK_SOURCE),
    script:
        script_path("transform")


STEPS += [rules.genes]
