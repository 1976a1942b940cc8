HAS_PROGRAMMES, HAS_PAIRS = SETTINGS["programmes"]["enabled"], SETTINGS["pairs"]["enabled"]
TESTS_STRENGTH = HAS_PROGRAMMES and SETTINGS["programmes"]["differential"]
# For the rules that read programmes or coupled pairs, if there are any.
PROGRAMME_PARTS = parts("programmes") * (HAS_PROGRAMMES or HAS_PAIRS)


rule programmes:
    """Find the programmes, compare their strengths, and find the pairs that are coupled beyond them."""
    input:
        cohort=COHORT,
        parts=parts("regions", "genes"),
    output:
        tables=[STAGED / f"programmes/{name}.tsv" for name in ("genes", "scores", "by_region")]
        * HAS_PROGRAMMES
        + [STAGED / "compare/differential_programmes.tsv"] * TESTS_STRENGTH
        + [STAGED / "networks/coupled_pairs.tsv"] * HAS_PAIRS,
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
            "programmes",
            enabled=HAS_PROGRAMMES,
            source=GROUPING,
            alpha=SETTINGS["programmes"]["alpha"] if TESTS_STRENGTH else None,
            pairs_alpha=SETTINGS["pairs"]["alpha"] if HAS_PAIRS else None,
            seed=SEED,
        ),
    script:
        script_path("programmes")


rule programme_terms:
    """Give each programme its terms and its cell type."""
    input:
        cohort=COHORT,
        parts=parts("genes", "programmes", *["deconvolve"] * bool(SETTINGS["deconvolution"]["reference"])),
        gene_sets=FETCHED_GENE_SETS,
    output:
        summary=STAGED / "programmes/summary.tsv",
        terms=STAGED / "programmes/go.tsv",
        part=PARTS / "programme_terms.part",
        notes=NOTES / "programme_terms.json",
    log:
        LOGS / "programme_terms.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "programme_terms",
            files=[SETTINGS["enrichment"]["gene_sets"]],
            enrichment=SETTINGS["enrichment"] | {"gene_sets": GENE_SETS},
            species="auto",
            **pick("programmes", "threshold"),
        ),
    script:
        script_path("programme_terms")


rule networks:
    """Explain each edge, and write the networks."""
    input:
        cohort=COHORT,
        parts=parts("regions", "genes", "fit") + PROGRAMME_PARTS,
    output:
        edges=STAGED / "networks/edges.tsv",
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
        job=job_params("networks", direct_edges=SETTINGS["direct_edges"]["enabled"]),
    script:
        script_path("networks")


STEPS += [rules.programmes] * (HAS_PROGRAMMES or HAS_PAIRS)
STEPS += [rules.programme_terms] * HAS_PROGRAMMES
STEPS += [rules.networks]
