HUBS = SETTINGS["hubs"]


rule tf_networks:
    """Lay out each region's strongest transcription-factor edges."""
    input:
        cohort=COHORT,
        parts=parts("fit"),
    output:
        table=STAGED / "networks/tf_edges.tsv",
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
            "tf_networks",
            files=[HUBS["tf_list"]],
            tf_list=HUBS["tf_list"],
            **pick("report", "tf_edges"),
            random_state=SEED,
        ),
    script:
        script_path("tf_networks")


rule hubs:
    """Rank genes by their centrality, on unique edges and on whole networks."""
    input:
        cohort=COHORT,
        parts=parts("regions", "fit", *["stability"] * SETTINGS["stability"]["enabled"]),
    output:
        hubs=STAGED / "hubs/hubs.tsv",
        whole=STAGED / "hubs/whole_network.tsv",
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
        job=job_params("hubs", files=[HUBS["tf_list"]], **HUBS),
    script:
        script_path("hubs")


rule enrich:
    """Test each region's specific hubs for enriched terms."""
    input:
        cohort=COHORT,
        parts=parts("genes", "fit", "hubs"),
        gene_sets=FETCHED_GENE_SETS,
    output:
        table=STAGED / "enrichment/go.tsv",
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
            "enrich",
            files=[SETTINGS["enrichment"]["gene_sets"]],
            **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS}),
        ),
    script:
        script_path("enrich")


STEPS += [rules.tf_networks, rules.hubs, rules.enrich]
