# Writes answers/*.tsv. From the top of the checkout:
#
#   python -m tests.against_r.cases FOLDER
#   Rscript tests/against_r/answers.R FOLDER [SOURCES.R]
#
# The stored answers are from R 4.2.2 with huge 1.3.5, cluster 2.1.4, fpc 2.2.10 and Seurat 4.3.0.
#
# SPARK, JGL and spacexr were not installed. The functions named in `from()` below were copied, with their
# helpers and without unused branches, into SOURCES.R from xzhoulab/SPARK (8419dd0), cran/JGL (e458234; its three
# small helpers from copies in other projects) and dmcable/spacexr (17b829e). SPARK's compiled row sums were
# replaced by R's, and Davies' integration by pchisq, which is exact for its two equal weights.
# Without SOURCES.R the installed packages are used; their p-values then differ by Davies' error.

arguments <- commandArgs(trailingOnly = TRUE)
sources <- new.env()
if (length(arguments) > 1) sys.source(arguments[2], sources)
from <- function(package, name) if (length(arguments) > 1) sources[[name]] else getFromNamespace(name, package)
given <- function(name) unname(as.matrix(read.table(file.path(arguments[1], paste0(name, ".txt")))))
keep <- function(table, name, digits = 12) {
  path <- file.path("tests/against_r/answers", paste0(name, ".tsv"))
  write.table(signif(as.matrix(table), digits), path, sep = "\t", row.names = FALSE, col.names = FALSE)
}

for (method in c("shrinkage", "truncation")) {
  keep(huge::huge.npn(given("npn_counts"), npn.func = method, verbose = FALSE), paste0("npn_", method))
}

# k, mean distance, Calinski-Harabasz, then the medoids from 0, padded with -1.
spots <- given("pam_spots")
by_quartile <- function(points) dist(points) / quantile(dist(points), 0.75)
distances <- by_quartile(spots[, 1:3]) + by_quartile(spots[, 4:5])
keep(t(sapply(2:6, function(k) {
  fit <- cluster::pam(distances, k)
  index <- fpc::cluster.stats(distances, fit$clustering)$ch
  c(k, fit$objective[["swap"]], index, sort(fit$id.med) - 1, rep(-1, 6 - k))
})), "pam")

# The 11 statistics, then the combined and the adjusted p.
positions <- given("sparkx_positions")
kernel <- function(kind, scale) apply(positions, 2, from("SPARK", "transloc_func"), lker = scale, transfunc = kind)
sets <- c(list(positions), lapply(1:5, kernel, kind = "gaussian"), lapply(1:5, kernel, kind = "cosine"))
counts <- Matrix::Matrix(t(given("sparkx_counts")), sparse = TRUE)
tests <- lapply(sets, from("SPARK", "sparkx.sk"), counts = counts, verbose = FALSE)
combined <- apply(sapply(tests, `[[`, "pval"), 1, from("SPARK", "ACAT"))
keep(cbind(sapply(tests, `[[`, "stat"), combined, p.adjust(combined, "BY")), "sparkx")

# Seurat: each gene's standardised variance; the anchors (spots from 0, score); the corrected second section.
sections <- lapply(c("first", "second"), function(name) {
  counts <- t(given(paste0("rpca_", name)))
  dimnames(counts) <- list(paste0("g", seq_len(nrow(counts))), paste0(name, seq_len(ncol(counts))))
  section <- Seurat::NormalizeData(Seurat::CreateSeuratObject(counts), verbose = FALSE)
  section <- Seurat::FindVariableFeatures(section, verbose = FALSE)
  section <- Seurat::ScaleData(section, features = rownames(counts), verbose = FALSE)
  Seurat::RunPCA(section, features = rownames(counts), npcs = 8, verbose = FALSE)
})
genes <- rownames(sections[[1]])
keep(Seurat::HVFInfo(sections[[1]])$variance.standardized, "rpca_variance", 5)
found <- Seurat::FindIntegrationAnchors(
  sections, anchor.features = genes, reduction = "rpca", dims = 1:8, nn.method = "rann", verbose = FALSE
)
anchors <- found@anchors[found@anchors$dataset1 == 1, ]
keep(cbind(anchors$cell1 - 1, anchors$cell2 - 1, anchors$score), "rpca_anchors", 4)
corrected <- Seurat::GetAssayData(Seurat::IntegrateData(found, dims = 1:8, verbose = FALSE))
keep(t(as.matrix(corrected[genes[1:12], colnames(sections[[2]])[1:40]])), "rpca_corrected", 4)

fit <- from("JGL", "admm.iters")(
  list(given("fgl_first"), given("fgl_second")), 0.1, 0.05,
  weights = c(1, 1), penalize.diagonal = FALSE, maxiter = 1e5, tol = 1e-12
)
keep(round(do.call(rbind, fit$theta), 8), "fgl")

# spacexr's likelihood at sigma = 0.6 (count, rate, minus its log), and the weights at which optim finds its peak.
loss <- function(count, rate) -log(from("spacexr", "get_Q")(rate, count, 0.6, big_params = FALSE))
grid <- expand.grid(count = c(0, 1, 2, 7, 30, 90), rate = c(0.01, 0.5, 4, 60))
keep(cbind(grid, mapply(loss, grid$count, grid$rate)), "rctd_likelihood", 7)
profiles <- given("rctd_profiles")
keep(t(apply(given("rctd_counts"), 1, function(spot) {
  total <- function(weights) sum(mapply(loss, spot, 300 * weights %*% profiles))
  optim(rep(1 / 3, 3), total, method = "L-BFGS-B", lower = 1e-6, control = list(ndeps = rep(1e-5, 3)))$par
})), "rctd_weights", 4)
