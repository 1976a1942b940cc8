use rule step as hubs with:
    """Rank genes by their centrality, and lay out each region's strongest transcription-factor edges."""
    input:
        **after(rules.stability if SETTINGS["stability"]["enabled"] else rules.fit),
    output:
        **results("hubs", "hubs", "tf_networks"),
    log:
        LOGS / "hubs.log",
    resources:
        mem_mb=holding(matrices=4),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call("tl.hubs", **SETTINGS["hubs"]),
            call(
                "tl.tf_networks",
                **pick("hubs", "tf_list", "factors"),
                **pick("report", "tf_edges"),
                random_state=SEED,
            ),
            files=[SETTINGS["hubs"]["tf_list"]],
        ),


use rule step as enrich with:
    """Test each region's specific hubs for enriched terms."""
    input:
        **after(rules.hubs),
        fetched=FETCHED_GENE_SETS,
    output:
        **results("enrich"),
    log:
        LOGS / "enrich.log",
    localrule: True
    params:
        job=job_params(
            call("tl.enrich", **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS})),
            files=[SETTINGS["enrichment"]["gene_sets"]],
        ),


STEPS += [rules.hubs, rules.enrich]
