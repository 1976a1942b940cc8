from svgmrf.experiments.profiles import PROFILES, VARIED

EXPERIMENT_PROFILE = PROFILES[SETTINGS["experiments"]["profile"]]
TRIALS = EXPERIMENT_PROFILE.trials(first_seed=SEED)
# Only the iterative peers can meet a cap, and another cap redoes that peer's trials alone.
TIME_CAPS = {"FGL": SETTINGS["experiments"]["fgl_cap"], "GGLasso": SETTINGS["experiments"]["gglasso_cap"]}


rule experiment_trial:
    """Tune and score one method on one simulated data set."""
    output:
        table=WORK / "trials/{trial}.tsv",
    log:
        LOGS / "experiments/{trial}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: scaled(TRIALS[wildcards.trial].megabytes, 0, 0, attempt),
        runtime=lambda wildcards, attempt: scaled(TRIALS[wildcards.trial].minutes, 0, 0, attempt),
    params:
        job=job_params(
            method=lambda wildcards: TRIALS[wildcards.trial].method,
            size=lambda wildcards: list(TRIALS[wildcards.trial].size),
            seed=lambda wildcards: TRIALS[wildcards.trial].seed,
            time_cap=lambda wildcards: TIME_CAPS.get(TRIALS[wildcards.trial].method)
            or EXPERIMENT_PROFILE.time_cap,
        ),
    script:
        script_path("experiment_trial")


rule experiments:
    """The paper's Experiments 1 to 3: figures, every trial's scores, and a Markdown summary."""
    input:
        expand(rules.experiment_trial.output.table, trial=TRIALS),
    output:
        table=OUT / "experiments/trials.tsv",
        markdown=OUT / "experiments/summary.md",
        png=[OUT / f"experiments/experiment_{number}.png" for number in VARIED],
        pdf=[OUT / f"experiments/experiment_{number}.pdf" for number in VARIED],
    log:
        LOGS / "experiments/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0),
    params:
        job=job_params(draws=True, profile=SETTINGS["experiments"]["profile"]),
    script:
        script_path("experiment_summary")
