from importlib import metadata

HAS_LINKS = HAS_PROGRAMMES and SETTINGS["links"]["enabled"]
# So that the signals are sought again once LIANA is installed or upgraded.
LIANA = [package.version for package in metadata.distributions(name="liana")]


rule links:
    """Test the links between programmes, in the whole tissue and in each region, and compare the regions."""
    input:
        cohort=COHORT,
        parts=after(rules.programmes),
    output:
        tables=tables_of("links"),
        part=PARTS / "links.part",
        notes=NOTES / "links.json",
    log:
        LOGS / "links.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=1),
        runtime=minutes(0.1),
    params:
        job=job_params(
            "step",
            tool="links",
            **pick("links", "alpha"),
            **pick("network", "q", "weights"),
            **pick("regions", "spatial_weight"),
            random_state=SEED,
        ),
    script:
        script_path("step")


rule signals:
    """List the known ligands and receptors of each positive link, and write the links as GraphML."""
    input:
        cohort=COHORT,
        parts=after(rules.links, rules.programme_terms),
    output:
        tables=tables_of("signals"),
        graphs=directory(STAGED / "programmes" / "networks"),
        part=PARTS / "signals.part",
        notes=NOTES / "signals.json",
    log:
        LOGS / "signals.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(0),
        runtime=minutes(0.05),
    params:
        job=job_params(
            "signals",
            files=[SETTINGS["signals"]["pairs"]],
            **pick("signals", "pairs"),
            species=SETTINGS["species"],
            liana=LIANA,
        ),
    script:
        script_path("signals")


STEPS += [rules.links, rules.signals] * HAS_LINKS
