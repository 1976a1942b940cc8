CARRIED_SOURCE = SETTINGS["programmes"]["carry"]
CARRIED_DESIGN = (
    {"samples": DESIGN, **pick("patients", "covariates", "reference")}
    if HAS_PATIENTS
    else {"patient_key": None}
)


use rule step as carry with:
    """Score the programmes of another study here, and ask whether they hold."""
    input:
        **after(rules.regions, *CHOICE_RULES, *[rules.programmes] * HAS_PROGRAMMES),
    output:
        **results("carry"),
    log:
        LOGS / "carry.log",
    resources:
        mem_mb=holding(tables=3),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call("tl.carry", source=CARRIED_SOURCE, groupby=GROUPING["groupby"], **CARRIED_DESIGN),
            files=[CARRIED_SOURCE],
        ),


STEPS += [rules.carry] * bool(CARRIED_SOURCE)
