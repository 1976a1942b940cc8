HAS_PATIENTS = SETTINGS["patients"]["enabled"] and bool({"patient", "condition"} & set(DESIGN))


use rule step as section_summaries with:
    """Measure each programme, coupled pair and region in each section, without knowing its condition."""
    input:
        **after(rules.regions, rules.spatial_genes, *PROGRAMME_RULES),
    output:
        **results("section_summaries"),
    log:
        LOGS / "section_summaries.log",
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params(call("results.patients.summaries.section_summaries", groupby=GROUPING["groupby"])),


use rule step as patients with:
    """Compare the conditions with the patient as the unit, and count the patients who share each finding."""
    input:
        **after(rules.section_summaries, *[rules.links] * HAS_LINKS),
    output:
        **results("patients"),
    log:
        LOGS / "patients.log",
    resources:
        mem_mb=holding(tables=2),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call(
                "tl.patients",
                samples=DESIGN,
                **pick("patients", "covariates", "reference", "alpha"),
                groupby=GROUPING["groupby"],
            )
        ),


STEPS += [rules.section_summaries, rules.patients] * HAS_PATIENTS
