# Every step as the SV-GMRF paper does it. docs/glioblastoma.md says how and why the defaults differ.
# For your own sections, point this one line at your sample sheet, or name them after `svgmrf run`.
samples: glioblastoma_samples.tsv
output: ../results

integration:
  method: rpca
  components: pca
regions:
  method: pam
  selection: calinski_harabasz
  k_max: 10
  smoothing: 0
  spatial_weight: 1
  refine: false
genes:
  method: sparkx
  n: 2500
  adjust_depth: false
transform:
  regress_depth: false
network:
  model: genes
  selection: ebic
  sign_screen: false
  weights: medoid
  scale_weights: false
  penalize_diagonal: true
hubs:
  top_fraction: 0.1
report:
  title: Glioblastoma networks, by the recipe of the SV-GMRF paper
  top_edges: 15
  tf_edges: 100
# The paper also ran RCTD. It needs single-cell counts of your tumour type:
# deconvolution:
#   reference: glioblastoma_cells.h5ad
#   label: cell_type
