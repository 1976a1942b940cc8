HAS_PAIRS, HAS_DIRECT = SETTINGS["pairs"]["enabled"], SETTINGS["direct_edges"]["enabled"]


rule pairs:
    """Find the pairs of genes that are coupled beyond the programmes."""
    input:
        cohort=COHORT,
        parts=after(rules.programmes),
        scores=rules.count_scores.output.scores,
    output:
        tables=tables_of("coupled_pairs"),
        part=PARTS / "pairs.part",
        notes=NOTES / "pairs.json",
    log:
        LOGS / "pairs.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=3, matrices=8),
        runtime=minutes(0.1),
    params:
        job=job_params(
            "scored_step", tool="coupled_pairs", **GROUPING, **pick("pairs", "alpha"), random_state=SEED
        ),
    script:
        script_path("scored_step")


# For the rules that read programmes or coupled pairs, if there are any.
PROGRAMME_RULES = [rules.programmes] * HAS_PROGRAMMES + [rules.pairs] * HAS_PAIRS


rule networks:
    """Explain each edge, and write the networks."""
    input:
        cohort=COHORT,
        parts=after(rules.fit, *PROGRAMME_RULES, *[rules.programmes] * HAS_DIRECT),
        scores=[rules.count_scores.output.scores] * (HAS_PROGRAMMES or HAS_DIRECT),
    output:
        tables=STAGED / TABLES["edges"].path,
        graphs=directory(STAGED / "graphml"),
        part=PARTS / "networks.part",
        notes=NOTES / "networks.json",
    log:
        LOGS / "networks.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=2, matrices=6),
        runtime=minutes(0.1),
    params:
        job=job_params("networks", direct_edges=HAS_DIRECT, random_state=SEED),
    script:
        script_path("networks")


STEPS += [rules.pairs] * HAS_PAIRS + [rules.networks]
