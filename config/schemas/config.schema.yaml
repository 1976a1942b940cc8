$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  Every setting of the workflow, and the one place where its default is written.
  A value with `format: path` counts from the file that holds it.
type: object
additionalProperties: false
properties:
  samples:
    description: The sample sheet. Give this or `sections`.
    type: [string, "null"]
    format: path
    default: null
  sections:
    description: The platforms' folders, `.h5ad` files or SpatialData stores that form one block.
    type: array
    items: {type: string, format: path}
    default: []
  output:
    description: The result folder. `svgmrf run` sets it from `-o`.
    type: string
    format: path
    default: results
  seed:
    description: Seeds every random step.
    type: integer
    minimum: 0
    maximum: 2147483647
    default: 0
  species:
    description: Mouse genes get their GO sets and transcription factors through human orthologues.
    enum: [auto, human, mouse]
    default: auto
  input:
    type: object
    additionalProperties: false
    properties:
      genome:
        description: The genome to keep, in a matrix that has two. Like the next seven, it yields to the sample sheet.
        type: [string, "null"]
        default: null
      bin_um:
        description: The size of Visium HD bins, in microns.
        type: [integer, "null"]
        minimum: 1
        default: null
      layer:
        description: Where an `.h5ad` or a SpatialData table keeps its counts, which is `X`, `raw` or a layer.
        type: [string, "null"]
        default: null
      unit_um:
        description: The microns in one unit of the positions, where there is no Visium lattice.
        type: [number, "null"]
        exclusiveMinimum: 0
        maximum: 1000000
        default: null
      section_key:
        description: The column that tells the sections of one file apart, or several joined by `+`. `auto` looks for sections, patients and cores, and `none` reads one section.
        type: string
        default: auto
      patient_key:
        description: The file's own column that names the patients, or several joined by `+`. `none` uses no patients of the file's.
        type: [string, "null"]
        default: null
      positions:
        description: Where an `.h5ad` keeps its positions, which is a key of `obsm` or two columns of `obs` joined by `+`.
        type: [string, "null"]
        default: null
      round_counts:
        description: Round counts that are fractions because they were corrected, as Proseg's or SpotClean's. Never set it for normalised values.
        type: boolean
        default: false
      unlisted_genes:
        description: >-
          Where sections list different genes, `drop` keeps those that all list, and `zero` reads an unlisted
          gene as having no counts. Use `zero` for files that list only the genes they detect.
        enum: [drop, zero]
        default: drop
  qc:
    type: object
    additionalProperties: false
    properties:
      min_counts:
        description: A spot needs this many counts. Empty means 100, or 10 for single cells, beads and bins under 50 µm.
        type: [integer, "null"]
        minimum: 1
        default: null
      min_genes:
        description: >-
          A spot needs this many detected genes. Empty means 20, or for cells, beads and bins 5, but no more
          than a tenth of the panel.
        type: [integer, "null"]
        minimum: 1
        default: null
      max_mito_fraction:
        description: A spot with a larger mitochondrial share is dropped. Brain and heart are high by nature.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 1.0
  integration:
    type: object
    additionalProperties: false
    properties:
      method:
        description: How sections are joined before regions are sought. Networks never use corrected values.
        enum: [harmony, rpca, none]
        default: harmony
      components:
        description: >-
          `shared` takes the axes along which neighbouring spots covary, and `pca` the principal components.
          `auto` is `pca` under `regions.method: pam` or RPCA, and otherwise `shared`.
        enum: [auto, shared, pca]
        default: auto
      variable_genes:
        description: The most genes that enter the components.
        type: integer
        minimum: 3
        default: 2000
      pcs:
        description: The most components kept. `shared` keeps only those that stand clear of noise.
        type: integer
        minimum: 3
        maximum: 200
        default: 30
  regions:
    type: object
    additionalProperties: false
    properties:
      method:
        description: >-
          `mixture` is a spatial mixture model, and `pam` the paper's PHATE with PAM.
          `auto` is `pam` where `regions.spatial_weight` is above 0 or `regions.refine` is off, and otherwise `mixture`.
        enum: [auto, mixture, pam]
        default: auto
      selection:
        description: How the number of regions is chosen. `stability` takes the best fit among numbers whose regions return in halves of the spots. `auto` is `calinski_harabasz` for `pam`, and otherwise `stability`.
        enum: [auto, stability, calinski_harabasz]
        default: auto
      k:
        description: A fixed number of regions. Empty means that `regions.selection` chooses.
        type: [integer, "null"]
        minimum: 1
        default: null
      k_min:
        description: The fewest regions to try. Empty means 1, or 3 for `pam` and for `calinski_harabasz`.
        type: [integer, "null"]
        minimum: 1
        default: null
      k_max:
        description: The most regions to try.
        type: integer
        minimum: 2
        default: 10
      labels:
        description: Your own regions, as a table of `barcode`, `region` and, for several sections, `section`; or as outlines in GeoJSON.
        type: [string, "null"]
        format: path
        default: null
      min_spots:
        description: The smallest region that gets a network. The mixture's regions have twice as many spots, where there is room.
        type: integer
        minimum: 20
        default: 50
      smoothing:
        description: Rounds of averaging each spot's components over its neighbours. Empty means that the width of the tissue's structures chooses 0, 1 or 2; `pam` takes 2.
        type: [integer, "null"]
        minimum: 0
        maximum: 50
        default: null
      spatial_weight:
        description: For `pam`, the weight of the spatial distance beside the PHATE distance.
        type: number
        minimum: 0
        default: 0.0
      refine:
        description: Redraw the regions' borders under a prior that favours the neighbours' region.
        type: boolean
        default: true
      exact_spots:
        description: Above this many spots, PHATE and PAM work on samples and no spots × spots matrix is made.
        type: integer
        minimum: 200
        maximum: 30000
        default: 8000
  genes:
    type: object
    additionalProperties: false
    properties:
      n:
        description: At most this many significant spatial genes enter the networks.
        type: integer
        minimum: 2
        default: 2500
      method:
        description: The test for spatial genes. `combined` joins SPARK-X with autocorrelation between neighbours. `moran` needs squidpy.
        enum: [combined, sparkx, moran]
        default: combined
      adjust_depth:
        description: Test normalised values with depth as a covariate. `false` tests raw counts, as R does.
        type: boolean
        default: true
      alpha:
        description: The adjusted p below which a gene counts as spatial.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.05
      list:
        description: Your own gene list. Its genes enter the networks in place of the spatial ones.
        type: [string, "null"]
        format: path
        default: null
  programmes:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Find the groups of genes that rise and fall together within regions.
        type: boolean
        default: true
      threshold:
        description: The stability from which the report calls a programme stable.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.5
      differential:
        description: Test each programme's strength between each pair of regions.
        type: boolean
        default: true
      alpha:
        description: The adjusted p below which a difference in strength is significant.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
      vocabulary:
        description: Your own gene sets, to label the programmes by. They go before the shipped ones.
        type: [string, "null"]
        format: path
        default: null
      carry:
        description: Programmes from elsewhere, to score here. A result folder, a programme file, gene sets, or cNMF's spectra.
        type: [string, "null"]
        format: path
        default: null
  regulators:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Test every expressed transcription factor against the programmes.
        type: boolean
        default: true
      alpha:
        description: The false discovery rate of the candidate regulators.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.01
      targets:
        description: A table of transcription factors and their known targets, in the form of CollecTRI or DoRothEA.
        type: [string, "null"]
        format: path
        default: null
  links:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Test which programmes go together, in the whole tissue and in each region.
        type: boolean
        default: true
      alpha:
        description: The adjusted p below which a link, or a difference between regions, is significant.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  signals:
    type: object
    additionalProperties: false
    properties:
      pairs:
        description: Your own table of ligands and receptors. Without it, LIANA's is used if that is installed.
        type: [string, "null"]
        format: path
        default: null
  cells:
    type: object
    additionalProperties: false
    properties:
      column:
        description: The column of the input's `obs` that holds the cell types.
        type: [string, "null"]
        default: null
      labels:
        description: The cell types to keep for all steps after the regions. The regions still come from all cells.
        type: array
        items: {type: string}
        default: []
  pairs:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Find the pairs of genes that move together beyond the programmes.
        type: boolean
        default: true
      alpha:
        description: The false discovery rate of the coupled pairs.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  transform:
    type: object
    additionalProperties: false
    properties:
      method:
        description: The nonparanormal transform.
        enum: [shrinkage, truncation]
        default: shrinkage
      regress_depth:
        description: Regress sequencing depth out of each gene. Without it, depth makes false edges.
        type: boolean
        default: true
  network:
    type: object
    additionalProperties: false
    properties:
      model:
        description: A network of genes and programmes, or the paper's, of genes alone. Unless you set it, it is `genes` where `selection`, `mu`, `nu`, `sign_screen` or `penalize_diagonal` is changed, which only that model has, or programmes are off.
        enum: [programmes, genes]
        default: programmes
      q:
        description: 1 fuses regions' edges exactly (Elem-1); 2 draws them together smoothly (Elem-2).
        type: integer
        enum: [1, 2]
        default: 1
      selection:
        description: Choose penalties by held-out fit, or by the paper's extended BIC.
        enum: [heldout, ebic]
        default: heldout
      mu:
        description: A fixed sparsity penalty. Empty means that it is searched.
        type: [number, "null"]
        minimum: 0
        default: null
      gamma:
        description: A fixed fusion penalty; with programmes as nodes, in standard errors of an edge. Empty means that it is searched.
        type: [number, "null"]
        minimum: 0
        default: null
      nu:
        description: A fixed covariance threshold. Empty means that it is searched.
        type: [number, "null"]
        minimum: 0
        default: null
      sign_screen:
        description: Drop backward-map entries whose sign disagrees with the correlation. Empty means that it is searched.
        type: [boolean, "null"]
        default: null
      weights:
        description: How strongly each pair of regions is fused. `adjacency` needs squidpy.
        enum: [medoid, adjacency, uniform]
        default: medoid
      scale_weights:
        description: Divide the weights by the largest.
        type: boolean
        default: true
      penalize_diagonal:
        description: Shrink the diagonal by mu too, as the paper does.
        type: boolean
        default: false
      solver:
        description: The solver of the final fit. `cvxpy` is the reference, and thousands of times slower.
        enum: [numba, cvxpy]
        default: numba
  direct_edges:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Test whether each edge is more than programmes and third genes explain.
        type: boolean
        default: true
  differential:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Test each edge for a difference between each pair of regions.
        type: boolean
        default: true
      alpha:
        description: The adjusted p below which a difference is significant.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  stability:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Refit on halves of the tiles, to give the edges between genes a stability. It is on with the model `genes`, or if you set another key of this group.
        type: boolean
        default: false
      refits:
        description: Random splits into two halves. Each gives two refits.
        type: integer
        minimum: 1
        maximum: 500
        default: 10
      threshold:
        description: The stability from which the report calls an edge stable.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.8
  deltacon:
    type: object
    additionalProperties: false
    properties:
      scale:
        description: Also measure DeltaCon between halves of regions, and with shuffled labels. It is on with the model `genes`, or if you set `deltacon.shuffles`.
        type: boolean
        default: false
      shuffles:
        description: Refits with shuffled labels.
        type: integer
        minimum: 1
        maximum: 100
        default: 3
  states:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Test which of a programme's genes one region expresses more, for the same amount of the programme.
        type: boolean
        default: true
      alpha:
        description: The adjusted p below which a gene's state differs between two regions.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  patients:
    type: object
    additionalProperties: false
    properties:
      enabled:
        description: Where the sample sheet names patients or conditions, compare them with the patient as the unit.
        type: boolean
        default: true
      covariates:
        description: Columns of the sample sheet to allow for, such as `batch` or `sex`.
        type: array
        items: {type: string}
        default: []
      reference:
        description: The condition that the others are compared with, such as `control`. Without one, each two are compared in alphabetical order.
        type: [string, "null"]
        default: null
      alpha:
        description: The adjusted p below which a difference between conditions is significant.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  distance:
    type: object
    additionalProperties: false
    properties:
      structure:
        description: >-
          The structure whose distance is measured, or several: values of `distance.column`, names in
          `distance.labels` or `distance.outlines`, or else regions.
        type: array
        items: {type: string}
        default: []
      column:
        description: The column of the spots' annotations that labels the structure.
        type: [string, "null"]
        default: null
      labels:
        description: A table that labels the structure's spots, in the form of `regions.labels`.
        type: [string, "null"]
        format: path
        default: null
      outlines:
        description: A GeoJSON file with the structure's outlines, or a folder with one for each section.
        type: [string, "null"]
        format: path
        default: null
      outline_unit:
        description: >-
          The unit of outlines, here and in `regions.labels`: `pixels`, `microns`, or the microns in one unit.
          `auto` takes the one in which they lie on the tissue, and stops if both or neither do.
        type: string
        default: auto
      inside:
        description: >-
          Whether the spots inside the structure are tested too. That is circular if it was drawn from expression,
          so empty means no for regions that were found and for columns of clusters, and otherwise yes.
        type: [boolean, "null"]
        default: null
      bands:
        description: Distances in microns, such as `[200, 500]`. The bands between them around the first structure then serve as the regions.
        type: array
        items: {type: number}
        default: []
      alpha:
        description: The adjusted p below which a change with distance is significant.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.05
  hubs:
    type: object
    additionalProperties: false
    properties:
      top_fraction:
        description: A hub is in this top share of a network's connected genes by at least one centrality.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.1
      min_edges:
        description: A network with fewer edges has no hubs.
        type: integer
        minimum: 1
        default: 10
      factors:
        description: Which shipped list of transcription factors to use. `auto` is `go` for networks chosen by `ebic`, as in the paper's recipe, and otherwise `sequence_specific`.
        enum: [auto, sequence_specific, go]
        default: auto
      tf_list:
        description: Your own list of transcription factors, for hubs and regulators, in place of the shipped one.
        type: [string, "null"]
        format: path
        default: null
  enrichment:
    type: object
    additionalProperties: false
    properties:
      gene_sets:
        description: A GMT file, or the name of an Enrichr library (needs the network), in place of the shipped GO sets.
        type: [string, "null"]
        format: path-or-name
        default: null
      min_size:
        description: A term is tested if it holds at least this many network genes.
        type: integer
        minimum: 1
        default: 5
      max_size:
        description: A term is tested if it holds at most this many network genes.
        type: integer
        minimum: 1
        default: 500
  deconvolution:
    type: object
    additionalProperties: false
    properties:
      reference:
        description: An `.h5ad` of single-cell counts. With `label`, it turns RCTD on.
        type: [string, "null"]
        format: path
        default: null
      label:
        description: The column of the reference's `obs` that holds the cell type.
        type: [string, "null"]
        default: null
  report:
    type: object
    additionalProperties: false
    properties:
      title:
        description: The report's title.
        type: string
        default: Gene networks across the tissue
      genes:
        description: >-
          Genes whose maps the report must hold, by symbol, id or alias, where a cohort is too large for
          all of them. This changes no result.
        type: array
        items: {type: string}
        default: []
      top_edges:
        description: The strongest edges drawn for each region.
        type: integer
        minimum: 1
        maximum: 200
        default: 15
      tf_edges:
        description: The strongest transcription-factor edges kept for each region.
        type: integer
        minimum: 1
        maximum: 500
        default: 100
  experiments:
    type: object
    additionalProperties: false
    properties:
      profile:
        description: The size of the paper's simulations, for the target `experiments`.
        enum: [quick, reduced, paper]
        default: reduced
      fgl_cap:
        description: The CPU seconds that one fit of FGL may take in those simulations. Empty means the profile's own cap.
        type: [number, "null"]
        exclusiveMinimum: 0
        default: null
      gglasso_cap:
        description: The same for GGLasso.
        type: [number, "null"]
        exclusiveMinimum: 0
        default: null
