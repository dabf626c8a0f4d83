"""Statistics on sets of phylogenetic trees, by tropical geometry.

The names listed here are the whole public interface; the submodules are private. Each name is
imported on first use, so that ``import tropcli`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

_HOMES = {
    "errors": ["TropError", "TropWarning"],
    "formats.model": ["load_model", "save_model"],
    "api": ["vectorize"],
    "geometry.algebra": ["Determinant", "determinant", "normalize"],
    "geometry.ball": ["Ball", "enclosing_ball", "inscribed_ball"],
    "geometry.cells": ["polytrope_vertices"],
    "geometry.hyperplane": ["Sides", "fit_hyperplane", "hyperplane_sides"],
    "geometry.polytope": ["Projection", "generators", "project"],
    "geometry.segment": ["segment"],
    "methods.center.fermat_weber": ["Center", "fermat_weber"],
    "methods.classify.classifier": ["Classifier", "Prediction", "Training", "train_classifier"],
    "methods.cluster.clustering": ["Clustering", "cluster"],
    "methods.compare.comparison": ["Comparison", "compare"],
    "methods.consensus.summary_tree": ["Consensus", "consensus"],
    "methods.distance.matrix": ["distances"],
    "methods.outliers.detection": ["Outliers", "find_outliers"],
    "methods.pca.components": ["Components", "pca"],
    "methods.prune.pruning": ["Pruning", "prune"],
    "methods.sampling.sample": ["Sample", "sample"],
    "methods.sampling.volume": ["Volume", "volume"],
    "reporting.page": ["report"],
    "runtime": ["set_threads"],
    "methods.simulate.coalescent": ["Simulation", "simulate"],
    "trees.tree": ["Tree"],
    "trees.vectors": ["Vectors"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from tropcli.api import vectorize as vectorize
    from tropcli.errors import TropError as TropError
    from tropcli.errors import TropWarning as TropWarning
    from tropcli.formats.model import load_model as load_model
    from tropcli.formats.model import save_model as save_model
    from tropcli.geometry.algebra import Determinant as Determinant
    from tropcli.geometry.algebra import determinant as determinant
    from tropcli.geometry.algebra import normalize as normalize
    from tropcli.geometry.ball import Ball as Ball
    from tropcli.geometry.ball import enclosing_ball as enclosing_ball
    from tropcli.geometry.ball import inscribed_ball as inscribed_ball
    from tropcli.geometry.cells import polytrope_vertices as polytrope_vertices
    from tropcli.geometry.hyperplane import Sides as Sides
    from tropcli.geometry.hyperplane import fit_hyperplane as fit_hyperplane
    from tropcli.geometry.hyperplane import hyperplane_sides as hyperplane_sides
    from tropcli.geometry.polytope import Projection as Projection
    from tropcli.geometry.polytope import generators as generators
    from tropcli.geometry.polytope import project as project
    from tropcli.geometry.segment import segment as segment
    from tropcli.methods.center.fermat_weber import Center as Center
    from tropcli.methods.center.fermat_weber import fermat_weber as fermat_weber
    from tropcli.methods.classify.classifier import Classifier as Classifier
    from tropcli.methods.classify.classifier import Prediction as Prediction
    from tropcli.methods.classify.classifier import Training as Training
    from tropcli.methods.classify.classifier import train_classifier as train_classifier
    from tropcli.methods.cluster.clustering import Clustering as Clustering
    from tropcli.methods.cluster.clustering import cluster as cluster
    from tropcli.methods.compare.comparison import Comparison as Comparison
    from tropcli.methods.compare.comparison import compare as compare
    from tropcli.methods.consensus.summary_tree import Consensus as Consensus
    from tropcli.methods.consensus.summary_tree import consensus as consensus
    from tropcli.methods.distance.matrix import distances as distances
    from tropcli.methods.outliers.detection import Outliers as Outliers
    from tropcli.methods.outliers.detection import find_outliers as find_outliers
    from tropcli.methods.pca.components import Components as Components
    from tropcli.methods.pca.components import pca as pca
    from tropcli.methods.prune.pruning import Pruning as Pruning
    from tropcli.methods.prune.pruning import prune as prune
    from tropcli.methods.sampling.sample import Sample as Sample
    from tropcli.methods.sampling.sample import sample as sample
    from tropcli.methods.sampling.volume import Volume as Volume
    from tropcli.methods.sampling.volume import volume as volume
    from tropcli.methods.simulate.coalescent import Simulation as Simulation
    from tropcli.methods.simulate.coalescent import simulate as simulate
    from tropcli.reporting.page import report as report
    from tropcli.runtime import set_threads as set_threads
    from tropcli.trees.tree import Tree as Tree
    from tropcli.trees.vectors import Vectors as Vectors
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'tropcli' has no attribute {name!r}")
        return getattr(import_module(f"tropcli.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
