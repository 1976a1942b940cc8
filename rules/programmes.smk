HAS_PROGRAMMES = SETTINGS["programmes"]["enabled"]
TESTS_STRENGTH = HAS_PROGRAMMES and SETTINGS["programmes"]["differential"]


rule count_scores:
    """Score each count of the chosen genes, once for all the steps that follow."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, rules.genes),
    output:
        scores=WORK / "count_scores.json",
    log:
        LOGS / "count_scores.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params("count_scores", **GROUPING),
    script:
        script_path("count_scores")


rule programmes:
    """Find the programmes, and compare their strengths between regions."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, rules.genes),
        scores=rules.count_scores.output.scores,
    output:
        tables=tables_of("programmes") * HAS_PROGRAMMES
        + tables_of("differential_programmes") * TESTS_STRENGTH,
        part=PARTS / "programmes.part",
        notes=NOTES / "programmes.json",
    log:
        LOGS / "programmes.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=3, matrices=8),
        runtime=minutes(0.2),
    params:
        job=job_params(
            "scored_step",
            tool="search_programmes",
            **GROUPING,
            reported=HAS_PROGRAMMES,
            **pick("programmes", "members", "maps", "differential", "alpha"),
            random_state=SEED,
        ),
    script:
        script_path("scored_step")


STEPS += [rules.programmes] * HAS_PROGRAMMES
