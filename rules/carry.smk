CARRIED_SOURCE = SETTINGS["programmes"]["carry"]


rule programme_file:
    """Save the programmes, with their labels and their coherence, so that they can be carried elsewhere."""
    input:
        cohort=COHORT,
        parts=after(rules.programme_terms),
    output:
        file=STAGED / "programmes/programme_file.tsv",
    log:
        LOGS / "programme_file.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.05),
    params:
        job=job_params("programme_file"),
    script:
        script_path("programme_file")


rule carry:
    """Score the programmes of another study here, and ask whether they hold."""
    input:
        cohort=COHORT,
        parts=after(rules.regions, *CHOICE_RULES, *[rules.programmes] * HAS_PROGRAMMES),
    output:
        tables=tables_of("carry"),
        part=PARTS / "carry.part",
        notes=NOTES / "carry.json",
    log:
        LOGS / "carry.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params(
            "step",
            files=[CARRIED_SOURCE],
            tool="carry",
            source=CARRIED_SOURCE,
            groupby=GROUPING["groupby"],
            **(
                {"samples": DESIGN, **pick("patients", "covariates")}
                if HAS_PATIENTS
                else {"patient_key": None}
            ),
        ),
    script:
        script_path("step")


STEPS += [rules.programme_file] * HAS_PROGRAMMES + [rules.carry] * bool(CARRIED_SOURCE)
