"""What several methods estimate from trees, such as the species tree and the median tree."""
