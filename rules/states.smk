use rule step as states with:
    """Test which of a programme's genes one region expresses more, for the same amount of the programme."""
    input:
        **after(rules.programmes),
    output:
        **results("states"),
    log:
        LOGS / "states.log",
    resources:
        mem_mb=holding(tables=1),
        runtime=minutes(0.1),
    params:
        job=job_params(call("tl.states", **pick("states", "alpha"))),


STEPS += [rules.states] * (HAS_PROGRAMMES and SETTINGS["states"]["enabled"])
