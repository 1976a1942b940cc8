HAS_CHOICE = bool(SETTINGS["cells"]["column"] or SETTINGS["cells"]["labels"])


use rule step as cell_types with:
    """Estimate each spot's cell types with RCTD."""
    input:
        **after(),
    output:
        **results("cell_types"),
    log:
        LOGS / "cell_types.log",
    threads: FIT_THREADS
    resources:
        mem_mb=memory(8, extra=3000),
        runtime=minutes(0.2, extra=10),
    params:
        job=job_params(
            call("tl.cell_types", **SETTINGS["deconvolution"], groupby=None, random_state=SEED),
            files=[SETTINGS["deconvolution"]["reference"]],
        ),


use rule step as choose_cells with:
    """Keep the regions of the chosen cell types only, for all the rules that follow."""
    input:
        **after(rules.regions),
    output:
        **results("choose_cells"),
    log:
        LOGS / "choose_cells.log",
    localrule: True
    params:
        job=job_params(call("tl.choose_cells", **pick("cells", "column", "labels"))),


REFERENCE = [rules.cell_types] * bool(SETTINGS["deconvolution"]["reference"])
CHOICE_RULES = [rules.choose_cells] * HAS_CHOICE
if HAS_CHOICE:
    GROUPING["groupby"] = "chosen_region"
STEPS += [*REFERENCE, *CHOICE_RULES]
