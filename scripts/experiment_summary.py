import os
import sys
from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.experiments.profiles import PROFILES, VARIED
from svgmrf.experiments.summary import draw_experiment, gather, markdown, mean_over_seeds
from svgmrf.tables import read_table, write_table

# The job sends its own output to its log; the tables are for the screen.
screen = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
with screen, job(snakemake) as settings:
    table = gather(map(read_table, snakemake.input), PROFILES[settings["profile"]])
    write_table(table, snakemake.output.table)
    means = mean_over_seeds(table)
    for experiment, png, pdf in zip(VARIED, snakemake.output.png, snakemake.output.pdf, strict=True):
        figure = draw_experiment(means, experiment)
        figure.savefig(png, dpi=120)
        figure.savefig(pdf)
    tables = markdown(means)
    Path(snakemake.output.markdown).write_text(tables, encoding="utf-8")
    print(tables, file=screen)
