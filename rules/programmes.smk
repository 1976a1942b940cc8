HAS_PROGRAMMES = SETTINGS["programmes"]["enabled"]
TESTS_STRENGTH = HAS_PROGRAMMES and SETTINGS["programmes"]["differential"]
HAS_REGULATORS = HAS_PROGRAMMES and SETTINGS["regulators"]["enabled"]
VOCABULARY = SETTINGS["programmes"]["vocabulary"]


use rule step as count_scores with:
    """Score each count of the chosen genes, once for all the steps that follow."""
    input:
        **after(rules.regions, rules.spatial_genes),
    output:
        matrix=WORK / "count_scores.matrix",
    log:
        LOGS / "count_scores.log",
    priority: EARLY
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params(call("results.programmes.count_scores.count_scores", **GROUPING)),


use rule step as programmes with:
    """Find the programmes, and compare their strengths between regions."""
    input:
        **after(rules.regions, rules.spatial_genes),
        scores=rules.count_scores.output.matrix,
    output:
        **results("programmes", "programmes" * HAS_PROGRAMMES, "differential_programmes" * TESTS_STRENGTH),
    log:
        LOGS / "programmes.log",
    priority: EARLY
    resources:
        mem_mb=holding(tables=3, matrices=8),
        runtime=minutes(0.2),
    params:
        job=job_params(
            call(
                "results.programmes.search.search_programmes",
                **GROUPING,
                reported=HAS_PROGRAMMES,
                **pick("programmes", "threshold", "differential", "alpha"),
            )
        ),


use rule step as spillover with:
    """Flag the genes and programmes that the chosen cells only take up from their neighbours."""
    input:
        **after(rules.choose_cells, *[rules.programmes] * HAS_PROGRAMMES),
    output:
        **results("spillover"),
    log:
        LOGS / "spillover.log",
    resources:
        mem_mb=holding(tables=1, extra=1500),
        runtime=minutes(0.1),
    params:
        job=job_params(call("tl.spillover")),


use rule step as describe_programmes with:
    """Give each programme its label, flag, terms and cell type, and save them for other studies."""
    input:
        **after(rules.programmes, *REFERENCE, *[rules.spillover] * HAS_CHOICE),
        fetched=FETCHED_GENE_SETS,
    output:
        **results("describe_programmes", "programme_terms"),
        path=STAGED / "programmes/programme_file.tsv",
    log:
        LOGS / "describe_programmes.log",
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.05),
    params:
        job=job_params(
            call(
                "tl.describe_programmes",
                **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS}),
                **pick("programmes", "vocabulary"),
            ),
            call("save_programmes"),
            files=[SETTINGS["enrichment"]["gene_sets"], VOCABULARY],
        ),


use rule step as regulators with:
    """Test every expressed transcription factor against the programmes."""
    input:
        **after(rules.programmes),
    output:
        **results("regulators"),
    log:
        LOGS / "regulators.log",
    resources:
        mem_mb=holding(tables=1, extra=500),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call(
                "tl.regulators",
                **pick("regulators", "alpha", "targets"),
                **pick("hubs", "tf_list", "factors"),
            ),
            files=[SETTINGS["hubs"]["tf_list"], SETTINGS["regulators"]["targets"]],
        ),


NAMING = [rules.describe_programmes] * HAS_PROGRAMMES + [rules.regulators] * HAS_REGULATORS


use rule step as region_names with:
    """Find each region's markers and cell types, and name it by these and by its raised programmes."""
    input:
        **after(rules.regions, *REFERENCE, *NAMING),
    output:
        **results("region_names", "markers", "region_names", "cell_types_by_region" * len(REFERENCE)),
    log:
        LOGS / "region_names.log",
    params:
        job=job_params(
            call("tl.markers", groupby="region"),
            *[call("results.cell_types.step.cell_types_by_region", groupby="region")] * len(REFERENCE),
            call("tl.region_names", vocabulary=VOCABULARY),
            files=[VOCABULARY],
        ),


STEPS += [*[rules.programmes] * HAS_PROGRAMMES, *[rules.spillover] * HAS_CHOICE, *NAMING, rules.region_names]
