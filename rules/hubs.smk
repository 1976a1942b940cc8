HUBS = SETTINGS["hubs"]


rule transcription_factors:
    """Find the transcription factors among the measured genes."""
    input:
        genes=rules.cohort.output.genes,
        facts=rules.cohort.output.notes,
    output:
        factors=WORK / "transcription_factors.tsv",
        notes=NOTES / "transcription_factors.json",
    log:
        LOGS / "transcription_factors.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params("transcription_factors", files=[HUBS["tf_list"]], tf_list=HUBS["tf_list"]),
    script:
        script_path("transcription_factors")


rule tf_networks:
    """Lay out each region's strongest transcription-factor edges."""
    input:
        edges=rules.networks.output.edges,
        factors=rules.transcription_factors.output.factors,
    output:
        table=STAGED / "networks/tf_edges.tsv",
    log:
        LOGS / "tf_networks.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params("tf_networks", n_edges=SETTINGS["report"]["tf_edges"], seed=SEED),
    script:
        script_path("tf_networks")


rule hubs:
    """Rank genes by five centralities, on unique edges and on whole networks."""
    input:
        edges=rules.networks.output.edges,
        factors=rules.transcription_factors.output.factors,
        summary=rules.networks.output.summary,
        refits=rules.stability.input.refits if SETTINGS["stability"]["enabled"] else [],
    output:
        hubs=STAGED / "hubs/hubs.tsv",
        whole=STAGED / "hubs/whole_network.tsv",
        notes=NOTES / "hubs.json",
    log:
        LOGS / "hubs.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(30),
        runtime=minutes(1),
    params:
        job=job_params("hubs", top_fraction=HUBS["top_fraction"], min_edges=HUBS["min_edges"]),
    script:
        script_path("hubs")


rule enrich:
    """Test each region's specific hubs for enriched terms."""
    input:
        genes=rules.cohort.output.genes,
        facts=rules.cohort.output.notes,
        hubs=rules.hubs.output.hubs,
        selected=rules.genes.output.genes,
    output:
        table=STAGED / "enrichment/go.tsv",
        notes=NOTES / "enrich.json",
    log:
        LOGS / "enrich.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "enrich", files=[SETTINGS["enrichment"]["gene_sets"]], enrichment=SETTINGS["enrichment"]
        ),
    script:
        script_path("enrich")
