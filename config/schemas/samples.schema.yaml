$schema: "https://json-schema.org/draft/2020-12/schema"
description: One row of the sample sheet. Every cell is text, and an empty cell counts as absent.
type: object
properties:
  section:
    description: a name for the section, on one line and of at most 200 characters
    type: string
    maxLength: 200
    pattern: "^[^\\n\\t]+$"
  path:
    description: an instrument's output folder, GEO files, an .h5ad or a .zarr, counted from the sheet's folder
    type: string
  dataset:
    description: the id of a public 10x data set, such as Parent_Visium_Human_Glioblastoma
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$"
  block:
    description: a name that adjacent cuts of one piece of tissue share, on one line
    type: string
    pattern: "^[^\\n\\t]+$"
  prefix:
    description: the start of this section's file names, in a folder that holds several sections
    type: string
  genome:
    description: the genome to keep, in a matrix that has two
    type: string
  bin_um:
    description: the Visium HD bin size in whole microns, such as 16
    type: string
    pattern: "^0*[1-9][0-9]{0,3}([.,]0{1,2})? ?([uµμ]m)?$"
  layer:
    description: where an .h5ad or a SpatialData table keeps its counts, which is X, raw or the name of a layer
    type: string
  unit_um:
    description: the microns in one unit of the positions, as a number above 0 such as 0.65
    type: string
    pattern: "^(?=[0.,]*[1-9])([0-9]{1,6}|[0-9]{0,6}[.,][0-9]{1,17})([eE][-+]?0?[0-9])? ?([uµμ]m)?$"
  section_key:
    description: the column that tells the sections of one file apart, or `none` for one section
    type: string
  patient_key:
    description: the file's own column that names the patients, or `none`
    type: string
  positions:
    description: where an .h5ad keeps its positions, which is a key of obsm or two columns of obs joined by +
    type: string
  round_counts:
    description: true or false, for whether to round corrected counts that are fractions
    type: string
    pattern: "^([Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO|[01])$"
  patient:
    description: a name that all sections of one patient share, on one line
    type: string
    pattern: "^[^\\n\\t]+$"
  condition:
    description: the group that the section is compared in, such as treated, on one line
    type: string
    pattern: "^[^\\n\\t]+$"
required: [section]
oneOf:
  - required: [path]
  - required: [dataset]
dependentRequired:
  prefix: [path]
  genome: [path]
  bin_um: [path]
  layer: [path]
  unit_um: [path]
  section_key: [path]
  patient_key: [path]
  positions: [path]
  round_counts: [path]
