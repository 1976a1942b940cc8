rule section_genes:
    """Test each gene of one section for a spatial pattern."""
    input:
        **after(*CHOICE_RULES),
    output:
        log_p=WORK / "genes/{section}.npy",
    log:
        LOGS / "section_genes/{section}.log",
    priority: EARLY
    conda:
        ENVIRONMENT
    resources:
        mem_mb=section_request(1200, 6, ingested_section),
        runtime=minutes(0.05),
    params:
        job=job_params(
            section=lambda wildcards: PLAN.samples[wildcards.section].name,
            **pick("genes", "method", "adjust_depth"),
        ),
    script:
        script_path("section_genes")


rule spatial_genes:
    """Add up the sections' tests, and choose the spatially variable genes."""
    input:
        **after(*CHOICE_RULES),
        log_p=expand(rules.section_genes.output.log_p, section=PLAN.samples),
    output:
        **results("spatial_genes"),
    log:
        LOGS / "spatial_genes.log",
    priority: EARLY
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            files=[SETTINGS["genes"]["list"]],
            sections=[sample.name for sample in PLAN.samples.values()],
            **pick("genes", "n", "alpha", "list"),
        ),
    script:
        script_path("spatial_genes")


STEPS += [rules.spatial_genes]
