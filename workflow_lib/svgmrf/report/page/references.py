"""The works that the methods cite."""

from markupsafe import Markup

_WORKS = {
    "svgmrf": "Ravikumar V, Xu T, Al-Holou WN, Fattahi S, Rao A. Efficient inference of "
    "spatially-varying Gaussian Markov random fields with applications in gene regulatory networks. "
    "arXiv:2206.10174.",
    "harmony": "Korsunsky I, et al. Fast, sensitive and accurate integration of single-cell data with "
    "Harmony. Nature Methods 16, 1289–1296 (2019).",
    "rpca": "Hao Y, et al. Integrated analysis of multimodal single-cell data. Cell 184, 3573–3587 (2021).",
    "phate": "Moon KR, et al. Visualizing structure and transitions in high-dimensional biological data. "
    "Nature Biotechnology 37, 1482–1492 (2019).",
    "calinski": "Caliński T, Harabasz J. A dendrite method for cluster analysis. "
    "Communications in Statistics 3, 1–27 (1974).",
    "sparkx": "Zhu J, Sun S, Zhou X. SPARK-X: non-parametric modeling enables scalable and robust "
    "detection of spatial expression patterns for large spatial transcriptomic studies. "
    "Genome Biology 22, 184 (2021).",
    "squidpy": "Palla G, et al. Squidpy: a scalable framework for spatial omics analysis. "
    "Nature Methods 19, 171–178 (2022).",
    "nonparanormal": "Liu H, Lafferty J, Wasserman L. The nonparanormal: semiparametric estimation of high "
    "dimensional undirected graphs. Journal of Machine Learning Research 10, 2295–2328 (2009).",
    "deltacon": "Koutra D, Vogelstein JT, Faloutsos C. DeltaCon: a principled massive-graph similarity "
    "function. Proceedings of the SIAM International Conference on Data Mining, 162–170 (2013).",
    "layout": "Davidson R, Harel D. Drawing graphs nicely using simulated annealing. "
    "ACM Transactions on Graphics 15, 301–331 (1996).",
    "go": "Ashburner M, et al. Gene Ontology: tool for the unification of biology. "
    "Nature Genetics 25, 25–29 (2000).",
    "multispati": "Dray S, Saïd S, Débias F. Spatial ordination of vegetation data using a generalization of "
    "Wartenberg's multivariate spatial correlation. Journal of Vegetation Science 19, 45–56 (2008).",
    "hennig": "Hennig C. Cluster-wise assessment of cluster stability. "
    "Computational Statistics & Data Analysis 52, 258–271 (2007).",
    "varimax": "Kaiser HF. The varimax criterion for analytic rotation in factor analysis. "
    "Psychometrika 23, 187–200 (1958).",
    "limma": "Smyth GK. Linear models and empirical Bayes methods for assessing differential expression in "
    "microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, 3 (2004).",
    "rctd": "Cable DM, et al. Robust decomposition of cell type mixtures in spatial transcriptomics. "
    "Nature Biotechnology 40, 517–526 (2022).",
}


class Citations:
    """Numbers works as a template cites them, so that the list holds only what this run used."""

    def __init__(self) -> None:
        self.works: list[str] = []

    def __call__(self, key: str) -> Markup:
        if _WORKS[key] not in self.works:
            self.works.append(_WORKS[key])
        return Markup('<a href="#reference-{0}">[{0}]</a>').format(self.works.index(_WORKS[key]) + 1)
