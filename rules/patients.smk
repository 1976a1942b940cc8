from svgmrf.tables.columns.patients import TABLES as PATIENT_TABLES

HAS_PATIENTS = SETTINGS["patients"]["enabled"] and bool({"patient", "condition"} & set(DESIGN))


rule section_summaries:
    """Measure each programme, coupled pair and region in each section, without knowing its condition."""
    input:
        cohort=COHORT,
        parts=parts("regions", "genes") + PROGRAMME_PARTS,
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
        job=job_params("section_summaries", source=GROUPING, seed=SEED),
    script:
        script_path("section_summaries")


rule patients:
    """Compare the conditions with the patient as the unit, and count the patients who share each finding."""
    input:
        cohort=COHORT,
        parts=parts("section_summaries"),
    output:
        tables=[STAGED / table.path for table in PATIENT_TABLES],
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
        job=job_params("patients", columns=DESIGN, **pick("patients", "covariates", "alpha")),
    script:
        script_path("patients")


STEPS += [rules.section_summaries, rules.patients] * HAS_PATIENTS
