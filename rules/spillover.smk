HAS_CHOICE = bool(SETTINGS["cells"]["column"] or SETTINGS["cells"]["labels"])


rule choose_cells:
    """Keep the regions of the chosen cell types only, for all the rules that follow."""
    input:
        cohort=COHORT,
        parts=after(rules.regions),
    output:
        part=PARTS / "choose_cells.part",
        notes=NOTES / "choose_cells.json",
    log:
        LOGS / "choose_cells.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(),
        runtime=minutes(0.05),
    params:
        job=job_params("step", tool="choose_cells", **pick("cells", "column", "labels")),
    script:
        script_path("step")


rule spillover:
    """Flag the genes and programmes that the chosen cells only take up from their neighbours."""
    input:
        cohort=COHORT,
        # The rule of the programmes is defined later, as it builds on the choice.
        parts=lambda _: after(rules.choose_cells, *[rules.programmes] * HAS_PROGRAMMES),
    output:
        tables=tables_of("spillover"),
        part=PARTS / "spillover.part",
        notes=NOTES / "spillover.json",
    log:
        LOGS / "spillover.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=holding(tables=1, extra=1500),
        runtime=minutes(0.1),
    params:
        job=job_params("step", tool="spillover"),
    script:
        script_path("step")


CHOICE_RULES = [rules.choose_cells] * HAS_CHOICE
if HAS_CHOICE:
    GROUPING["groupby"] = "chosen_region"
STEPS += [rules.choose_cells, rules.spillover] * HAS_CHOICE
