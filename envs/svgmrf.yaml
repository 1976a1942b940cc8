# Everything that svgmrf needs, from the same requirements as pyproject.toml.
name: svgmrf
# There is no `nodefaults`, since conda 26 takes it for a channel, and fails where a mirror has none of that name.
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - anndata>=0.12,<0.15
      - charset-normalizer>=3.3
      - cvxpy>=1.6
      - gseapy>=1.1.9
      - h5py>=3.11
      - harmonypy>=2.1
      - igraph>=0.11.2
      - ijson>=3.3
      - jinja2>=3.1
      - jsonschema>=4.21
      - kmedoids>=0.5.3
      - matplotlib>=3.9
      - networkx>=3.4
      - numba>=0.64
      - numpy>=2.4.5
      - pandas>=2.3.3,<4
      - phate>=2
      - pillow>=11
      - pyarrow>=17
      - pyyaml>=6.0.3
      - scikit-learn>=1.6
      - scipy>=1.15
      - shapely>=2.0.6
      - snakemake>=9.27,<9.28
      - snakemake-executor-plugin-slurm>=2.8,<3
      - threadpoolctl>=3.5
      - zarr>=3.1.4
      - squidpy>=1.8.2
      - spatialdata>=0.7
      - scanpy>=1.11.2,<1.13
      - liana>=1.5
