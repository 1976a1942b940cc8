from svgmrf.workflow.job import job

from svgmrf.reading import join
from svgmrf.tables import write_table
from svgmrf.workflow.counts_file import open_packed, save_packed
from svgmrf.workflow.resources import save_shape

with job(snakemake) as settings:
    blocks = dict(settings["blocks"])
    sections = dict(zip(blocks, map(open_packed, snakemake.input.sections), strict=True))
    cohort = join(sections, blocks, settings["design"], settings["warnings"], **settings["joining"])
    save_packed(cohort.annotations, cohort.chunks(), snakemake.output.cohort)
    save_shape(snakemake.output.shape, *cohort.annotations.shape)
    write_table(cohort.annotations.var.reset_index(names="gene_id"), snakemake.output.genes)
