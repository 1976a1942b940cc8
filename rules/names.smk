VOCABULARY = SETTINGS["programmes"]["vocabulary"]
HAS_REGULATORS = HAS_PROGRAMMES and SETTINGS["regulators"]["enabled"]
REFERENCE = [rules.deconvolve] * bool(SETTINGS["deconvolution"]["reference"])


rule programme_terms:
    """Give each programme its label, flag, terms and cell type."""
    input:
        cohort=COHORT,
        parts=after(rules.programmes, *REFERENCE, *[rules.spillover] * HAS_CHOICE),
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
            files=[SETTINGS["enrichment"]["gene_sets"], VOCABULARY],
            tool="describe_programmes",
            **(SETTINGS["enrichment"] | {"gene_sets": GENE_SETS}),
            **pick("programmes", "threshold", "vocabulary"),
        ),
    script:
        script_path("step")


rule regulators:
    """Test every expressed transcription factor against the programmes."""
    input:
        cohort=COHORT,
        parts=after(rules.programmes),
    output:
        tables=tables_of("regulators"),
        part=PARTS / "regulators.part",
        notes=NOTES / "regulators.json",
    log:
        LOGS / "regulators.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=1, extra=500),
        runtime=minutes(0.1),
    params:
        job=job_params(
            "step",
            files=[SETTINGS["hubs"]["tf_list"]],
            tool="regulators",
            **pick("regulators", "alpha"),
            **pick("hubs", "tf_list", "factors"),
        ),
    script:
        script_path("step")


NAMING = [rules.programme_terms] * HAS_PROGRAMMES + [rules.regulators] * HAS_REGULATORS


rule region_names:
    """Name each region by its markers and its raised programmes."""
    input:
        cohort=COHORT,
        parts=after(rules.markers, *REFERENCE, *NAMING),
    output:
        tables=tables_of("region_names"),
        part=PARTS / "region_names.part",
        notes=NOTES / "region_names.json",
    log:
        LOGS / "region_names.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("step", files=[VOCABULARY], tool="region_names", vocabulary=VOCABULARY),
    script:
        script_path("step")


STEPS += [*NAMING, rules.region_names]
