from pathlib import Path

from svgmrf.workflow.job import job

import pandas as pd

from svgmrf.inputs.annotation import shipped_transcription_factors
from svgmrf.inputs.typed.gene_lists import read_gene_list
from svgmrf.stages.own_genes import measured_factors
from svgmrf.tables import read_table, write_table
from svgmrf.workflow.store import load_facts, save_notes

with job(snakemake) as settings:
    var = read_table(snakemake.input.genes).set_index("gene_id")
    own_list = settings["tf_list"]
    names = set(read_gene_list(Path(own_list))) if own_list else shipped_transcription_factors()
    factors, warnings = measured_factors(var, names, load_facts(snakemake.input.facts)["species"])
    write_table(pd.DataFrame({"gene": factors}), snakemake.output.factors)
    save_notes(snakemake.output.notes, warnings, measured_transcription_factors=len(factors))
