rule step:
    """What the steps have in common. Each takes it over with `use rule`, and says only what differs."""
    log:
        LOGS / "step.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    script:
        script_path("step")
