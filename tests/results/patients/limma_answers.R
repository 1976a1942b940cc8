# Writes limma_answers.tsv beside itself. From the top of the clone:
#   python tests/results/patients/test_moderated.py | Rscript tests/results/patients/limma_answers.R
library(limma)
cells <- read.delim(file("stdin"), stringsAsFactors = TRUE)
answers <- lapply(split(cells, cells$case), function(case) {
  units <- droplevels(case[case$feature == 0, ])
  units$condition <- relevel(units$condition, "b")
  model <- model.matrix(as.formula(as.character(units$formula[1])), units)
  by_feature <- function(column) matrix(column, ncol = nrow(units), byrow = TRUE)
  fit <- eBayes(lmFit(by_feature(case$value), model, weights = by_feature(case$weight)))
  data.frame(
    case = units$case[1],
    effect = signif(fit$coefficients[, "conditiona"], 9),
    df = signif(fit$df.total, 9),
    p = signif(fit$p.value[, "conditiona"], 9)
  )
})
output <- file("tests/results/patients/limma_answers.tsv", "w")
writeLines(paste("# limma", packageVersion("limma")), output)
write.table(do.call(rbind, answers), output, sep = "\t", quote = FALSE, row.names = FALSE)
close(output)
