HUBS = pick("hubs", "top_fraction", "min_edges", "tf_list", "factors")


rule tf_networks:
    """Lay out each region's strongest transcription-factor edges."""
    input:
        cohort=COHORT,
        parts=after(rules.fit),
    output:
        tables=tables_of("tf_networks"),
        part=PARTS / "tf_networks.part",
    log:
        LOGS / "tf_networks.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "step",
            files=[HUBS["tf_list"]],
            tool="tf_networks",
            **pick("hubs", "tf_list", "factors"),
            **pick("report", "tf_edges"),
            random_state=SEED,
        ),
    script:
        script_path("step")


rule hubs:
    """Rank genes by their centrality, on unique edges and on whole networks."""
    input:
        cohort=COHORT,
        parts=after(rules.stability if SETTINGS["stability"]["enabled"] else rules.fit),
    output:
        tables=tables_of("hubs"),
        part=PARTS / "hubs.part",
        notes=NOTES / "hubs.json",
    log:
        LOGS / "hubs.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(matrices=4),
        runtime=minutes(0.1),
    params:
        job=job_params("step", files=[HUBS["tf_list"]], tool="hubs", **HUBS),
    script:
        script_path("step")


rule enrich:
    """Test each region's specific hubs for enriched terms."""
    input:
        cohort=COHORT,
        parts=after(rules.hubs),
        gene_sets=FETCHED_GENE_SETS,
    output:
        tables=tables_of("enrich"),
        part=PARTS / "enrich.part",
        notes=NOTES / "enrich.json",
    log:
        LOGS / "enrich.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "step",
            files=[SETTINGS["enrichment"]["gene_sets"]],
            tool="enrich",
            **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS}),
        ),
    script:
        script_path("step")


STEPS += [rules.tf_networks, rules.hubs, rules.enrich]
