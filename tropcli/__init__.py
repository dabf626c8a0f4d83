"""Statistics on sets of phylogenetic trees, by tropical geometry.

The names listed here are the whole public interface; the submodules are private. Each name is
imported on first use, so that ``import tropcli`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "errors": ["TropError", "TropWarning"],
    "formats.vectorize": ["vectorize"],
    "methods.center": ["Center", "fermat_weber"],
    "methods.outliers": ["Outliers", "find_outliers"],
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
    from tropcli.formats.vectorize import vectorize as vectorize
    from tropcli.methods.center import Center as Center
    from tropcli.methods.center import fermat_weber as fermat_weber
    from tropcli.methods.outliers import Outliers as Outliers
    from tropcli.methods.outliers import find_outliers as find_outliers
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
