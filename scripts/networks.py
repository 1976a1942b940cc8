from pathlib import Path

from svgmrf.workflow.job import job

from svgmrf.stages.networks import fit_warnings, network_summary
from svgmrf.support.file_names import file_stems
from svgmrf.tables import read_table, write_table
from svgmrf.tables.edges import edge_table
from svgmrf.tables.graphs import write_graphml
from svgmrf.workflow.models import load_chosen_model
from svgmrf.workflow.store import Networks, load_facts, load_network_data, save_networks, save_notes

with job(snakemake) as settings:
    data = load_network_data(snakemake.input.data)
    model = load_chosen_model(snakemake.input.model, snakemake.threads).set_params(solver=settings["solver"])
    model.fit(data.values, data.regions)
    networks = Networks(model.groups_.tolist(), data.genes.tolist(), model.precisions_)
    save_networks([networks], snakemake.output.networks)

    edges = edge_table(*networks)
    summary = network_summary(model, edges, read_table(snakemake.input.spots))
    write_table(edges, snakemake.output.edges)
    write_table(summary, snakemake.output.summary)
    graphs = Path(snakemake.output.graphs)
    graphs.mkdir()
    for region, stem in file_stems(networks.labels).items():
        write_graphml(edges, region, graphs / f"{stem}.graphml")
    save_notes(snakemake.output.notes, fit_warnings(summary, load_facts(snakemake.input.facts)["explained"]))
