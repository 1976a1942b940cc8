rule networks:
    """Explain each edge, and write the networks."""
    input:
        cohort=COHORT,
        parts=parts("regions", "genes", "fit"),
    output:
        edges=STAGED / "networks/edges.tsv",
        graphs=directory(STAGED / "graphml"),
        part=PARTS / "networks.part",
        notes=NOTES / "networks.json",
    log:
        LOGS / "networks.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.05),
    params:
        job=job_params("networks", direct_edges=SETTINGS["direct_edges"]["enabled"]),
    script:
        script_path("networks")


STEPS += [rules.networks]
