# Trees to a CSV of path lengths with ape: Rscript vectorize.R TREES OUT
files <- commandArgs(trailingOnly = TRUE)
trees <- ape::read.tree(files[1])
taxa <- sort(trees[[1]]$tip.label)
pairs <- lower.tri(diag(length(taxa)))
rows <- lapply(trees, function(tree) ape::cophenetic.phylo(tree)[taxa, taxa][pairs])
write.csv(do.call(rbind, rows), files[2])
