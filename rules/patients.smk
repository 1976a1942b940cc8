HAS_PATIENTS = SETTINGS["patients"]["enabled"] and bool({"patient", "condition"} & set(DESIGN))


rule section_summaries:
    """Measure each programme, coupled pair and region in each section, without knowing its condition."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, rules.genes, *PROGRAMME_RULES),
    output:
        part=PARTS / "section_summaries.part",
    log:
        LOGS / "section_summaries.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params("step", tool="section_summaries", groupby=GROUPING["groupby"], random_state=SEED),
    script:
        script_path("step")


rule patients:
    """Compare the conditions with the patient as the unit, and count the patients who share each finding."""
    input:
        cohort=COHORT,
        parts=after(rules.section_summaries),
        links=[PARTS / "links.part"] * (HAS_PROGRAMMES and SETTINGS["links"]["enabled"]),
    output:
        tables=tables_of("patients"),
        part=PARTS / "patients.part",
        notes=NOTES / "patients.json",
    log:
        LOGS / "patients.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(0),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "step",
            tool="patients",
            samples=DESIGN,
            **pick("patients", "covariates", "alpha"),
            groupby=GROUPING["groupby"],
            random_state=SEED,
        ),
    script:
        script_path("step")


STEPS += [rules.section_summaries, rules.patients] * HAS_PATIENTS
