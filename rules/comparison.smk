use rule step as compare with:
    """Measure what the networks share, and how alike they are."""
    input:
        **after(rules.fit),
    output:
        **results("compare"),
    log:
        LOGS / "compare.log",
    resources:
        mem_mb=holding(matrices=10),
        runtime=fit_minutes(5),
    params:
        job=job_params(call("tl.compare")),


use rule step as differential_edges with:
    """Test each edge for a difference between each pair of regions."""
    input:
        **after(rules.fit),
    output:
        **results("differential_edges"),
    log:
        LOGS / "differential_edges.log",
    threads: FIT_THREADS
    resources:
        mem_mb=holding(tables=1, matrices=30),
        runtime=minutes(0.2, extra=20),
    params:
        job=job_params(call("tl.differential_edges", **pick("differential", "alpha"), random_state=SEED)),


STEPS += [rules.compare, *[rules.differential_edges] * SETTINGS["differential"]["enabled"]]
