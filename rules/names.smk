rule programme_terms:
    """Give each programme its terms and its cell type."""
    input:
        cohort=COHORT,
        parts=after(rules.programmes, *[rules.deconvolve] * bool(SETTINGS["deconvolution"]["reference"])),
        gene_sets=FETCHED_GENE_SETS,
    output:
        tables=tables_of("programme_terms"),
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
            "step",
            files=[SETTINGS["enrichment"]["gene_sets"]],
            tool="describe_programmes",
            **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS}),
            **pick("programmes", "threshold"),
        ),
    script:
        script_path("step")


STEPS += [rules.programme_terms] * HAS_PROGRAMMES
