rule section_genes:
    """Test each gene of one section for a spatial pattern."""
    input:
        cohort=COHORT,
        parts=after(*CHOICE_RULES),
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
        parts=after(*CHOICE_RULES),
        log_p=expand(rules.section_genes.output.log_p, section=PLAN.samples),
    output:
        tables=tables_of("spatial_genes"),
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
            **pick("genes", "n", "alpha", "list"),
        ),
    script:
        script_path("genes")


rule transform:
    """Make each gene normal within each region, without depth and section."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, rules.genes),
    output:
        data=WORK / "transformed.json",
    log:
        LOGS / "transform.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "transform",
            **GROUPING,
            transform=SETTINGS["transform"]["method"],
            **pick("transform", "regress_depth"),
        ),
    script:
        script_path("transform")


rule weights:
    """Decide how strongly each pair of regions is fused."""
    input:
        cohort=COHORT,
        parts=after(rules.embed, rules.regions, *CHOICE_RULES),
    output:
        tables=tables_of("weights"),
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
            "step",
            tool="region_weights",
            groupby=GROUPING["groupby"],
            **pick("network", "weights", "scale_weights"),
            **pick("regions", "min_spots", "spatial_weight", "exact_spots"),
            random_state=SEED,
        ),
    script:
        script_path("step")


STEPS += [rules.weights, rules.genes]
