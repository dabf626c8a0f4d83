"""Option values shared by the library and the command line. In each tuple the default is first.

This module does not import NumPy, so that ``trop --help`` starts quickly.
"""

PREPARATION = {
    "root": ("auto", "midpoint", "keep", "consensus"),
    "ultrametric": ("rates", "extend", "require", "none"),
    "scale": ("auto", "none", "mean", "max", "log", "quantile"),
    "missing": ("impute", "drop-trees", "drop-taxa", "error"),
    "copies": ("error", "mean", "closest"),
    "lengths": ("require", "zero", "unit"),
}
KINDS = "auto", "genes", "posterior"
# A tree counts as ultrametric if its root-to-tip distances differ by at most this proportion. A
# larger value accepts coarser rounding of branch lengths, but also small departures from a clock.
TOLERANCE = 1e-3
# `prune` removes tips that score above this threshold. A lower value detects smaller errors, but
# also removes more correct tips.
PRUNE_THRESHOLD = 1.8
# A tree that would lose more than this proportion of its tips is considered wrong as a whole.
PRUNE_MAX_SHARE = 0.25
PRUNE_REASONS = "long", "misplaced"

BRANCH_LENGTHS = "auto", "ages", "substitutions", "coalescent", "none"
SUPPORTS = "concordance", "posterior", "quartets"
PLOT_STYLES = "auto", "phylogram", "cladogram"
CLASSIFY_METHODS = "refined", "paper", "paper-spread", "svm"
_LINKAGES = "average", "complete", "single"
CLUSTER_METHODS = "kmeans", *_LINKAGES, *(f"hull-{linkage}" for linkage in _LINKAGES)
PCA_METHODS = "descent", "mcmc"
SAMPLE_METHODS = "auto", "extrapolation", "walk"
SAMPLE_LAWS = "gaussian", "laplace"
VOLUME_METHODS = "auto", "exact", "levels", "ball"
VOLUME_SPACES = "auto", "trees", "torus"
