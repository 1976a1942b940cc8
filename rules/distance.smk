DISTANCE_DESIGN = (
    {"samples": DESIGN, **pick("patients", "covariates", "reference")}
    if HAS_PATIENTS
    else {"patient_key": None}
)


use rule step as distance with:
    """Test every programme and expressed gene along the distance to a structure."""
    input:
        **after(rules.regions, *[rules.programmes] * HAS_PROGRAMMES, *[rules.choose_cells] * HAS_CHOICE),
    output:
        **results("distance"),
    log:
        LOGS / "distance.log",
    resources:
        mem_mb=holding(extra=1000),
        runtime=minutes(0.1),
    params:
        job=job_params(
            call(
                "tl.distance",
                **STRUCTURE,
                **pick("distance", "inside", "alpha"),
                **DISTANCE_DESIGN,
                groupby=GROUPING["groupby"],
            ),
            files=STRUCTURE_FILES,
        ),


STEPS += [rules.distance] * bool(STRUCTURE["structure"])
