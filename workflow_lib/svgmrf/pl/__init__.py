"""The report's figures, from an AnnData. Each has the name of its file in `figures/`."""

from svgmrf.pl._plot import plot
from svgmrf.pl._report import report as report

regions = plot("regions", 'key="leiden"')
region_alternatives = plot("region_alternatives")
choice_of_k = plot("choice_of_k")
phate = plot("phate", 'panel="1-2"')
depth = plot("depth", 'panel="total_counts"')
depth_by_region = plot("depth_by_region")
cell_types = plot("cell_types", 'cell_type="T cell"')
cell_types_by_region = plot("cell_types_by_region")

programmes = plot("programmes", 'programme=["P1", "P4"]')
programmes_by_region = plot("programmes_by_region", 'panel="strength"')
coupled_pairs = plot("coupled_pairs", "n_edges=30")

networks = plot("strongest_edges", 'region="2", n_edges=40', name="networks")
strongest_edges = plot("strongest_edges", 'region="2", n_edges=40')
tf_networks = plot("tf_networks", 'region="2"')
base_network = plot("base_network", "n_edges=30")
edge_counts = plot("edge_counts")
degrees = plot("degrees")
penalty_search = plot("penalty_search", 'panel="mu"')

deltacon = plot("deltacon", 'panel="similarity"')
differential_edges = plot("differential_edges", 'panel="largest"')

patients = plot("patients", 'programme="P3", measure="strength"')
shared = plot("shared", 'panel="pairs"')

hubs = plot("hubs", 'region="2"')
whole_network_hubs = plot("whole_network_hubs", 'region="2"')
hub_multiplicity = plot("hub_multiplicity")
go = plot("go", 'region="2"')

__all__ = [name for name in dir() if not name.startswith("_") and name != "plot"]


def __dir__() -> list[str]:
    return __all__
