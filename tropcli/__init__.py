"""Statistics on sets of phylogenetic trees, by tropical geometry.

The names listed here are the whole public interface; the submodules are private. Each name is
imported on first use, so that ``import tropcli`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "errors": ["TropError", "TropWarning"],
    "formats.model": ["load_model", "save_model"],
    "formats.vectorize": ["vectorize"],
    "geometry.algebra": ["Determinant", "determinant", "normalize"],
    "geometry.ball": ["Ball", "enclosing_ball", "inscribed_ball"],
    "geometry.cells": ["polytrope_vertices"],
    "geometry.hyperplane": ["Sides", "hyperplane_sides"],
    "geometry.polytope": ["Projection", "generators", "project"],
    "geometry.segment": ["segment"],
    "methods.center": ["Center", "fermat_weber"],
    "methods.classify": ["Classifier", "Prediction", "Training", "train_classifier"],
    "methods.cluster": ["Clustering", "cluster"],
    "methods.distances": ["distances"],
    "methods.outliers": ["Outliers", "find_outliers"],
    "methods.pca": ["Components", "pca"],
    "methods.sample": ["Sample", "sample"],
    "methods.volume": ["Volume", "volume"],
    "runtime": ["set_threads"],
    "trees.simulate": ["Simulation", "simulate"],
    "trees.tree": ["Tree"],
    "trees.vectors": ["Vectors"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from tropcli.errors import TropError as TropError
    from tropcli.errors import TropWarning as TropWarning
    from tropcli.formats.model import load_model as load_model
    from tropcli.formats.model import save_model as save_model
    from tropcli.formats.vectorize import vectorize as vectorize
    from tropcli.geometry.algebra import Determinant as Determinant
    from tropcli.geometry.algebra import determinant as determinant
    from tropcli.geometry.algebra import normalize as normalize
    from tropcli.geometry.ball import Ball as Ball
    from tropcli.geometry.ball import enclosing_ball as enclosing_ball
    from tropcli.geometry.ball import inscribed_ball as inscribed_ball
    from tropcli.geometry.cells import polytrope_vertices as polytrope_vertices
    from tropcli.geometry.hyperplane import Sides as Sides
    from tropcli.geometry.hyperplane import hyperplane_sides as hyperplane_sides
    from tropcli.geometry.polytope import Projection as Projection
    from tropcli.geometry.polytope import generators as generators
    from tropcli.geometry.polytope import project as project
    from tropcli.geometry.segment import segment as segment
    from tropcli.methods.center import Center as Center
    from tropcli.methods.center import fermat_weber as fermat_weber
    from tropcli.methods.classify import Classifier as Classifier
    from tropcli.methods.classify import Prediction as Prediction
    from tropcli.methods.classify import Training as Training
    from tropcli.methods.classify import train_classifier as train_classifier
    from tropcli.methods.cluster import Clustering as Clustering
    from tropcli.methods.cluster import cluster as cluster
    from tropcli.methods.distances import distances as distances
    from tropcli.methods.outliers import Outliers as Outliers
    from tropcli.methods.outliers import find_outliers as find_outliers
    from tropcli.methods.pca import Components as Components
    from tropcli.methods.pca import pca as pca
    from tropcli.methods.sample import Sample as Sample
    from tropcli.methods.sample import sample as sample
    from tropcli.methods.volume import Volume as Volume
    from tropcli.methods.volume import volume as volume
    from tropcli.runtime import set_threads as set_threads
    from tropcli.trees.simulate import Simulation as Simulation
    from tropcli.trees.simulate import simulate as simulate
    from tropcli.trees.tree import Tree as Tree
    from tropcli.trees.vectors import Vectors as Vectors
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'tropcli' has no attribute {name!r}")
        return getattr(import_module(f"tropcli.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
