"""The choices on the way from trees to vectors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tropcli.choices import PREPARATION, TOLERANCE
from tropcli.errors import TropError, require_choice


class RootGuide(NamedTuple):
    """A rooted topology: its taxa in drawing order, and how deep each two neighbours part."""

    order: tuple[str, ...]
    depths: tuple[int, ...]


@dataclass(frozen=True)
class Options:
    """Each field up to `skip_bad` is the command-line option of the same name."""

    root: str = "auto"
    outgroup: tuple[str, ...] = ()
    ultrametric: str = "rates"
    tolerance: float = TOLERANCE
    scale: str = "auto"
    missing: str = "impute"
    min_occupancy: float = 0.0
    taxa: tuple[str, ...] = ()
    taxon_map: Mapping[str, str] = field(default_factory=dict)
    lengths: str = "require"
    skip_bad: bool = False
    root_guide: RootGuide | None = None
    """What ``--root consensus`` stands for, once the consensus is known."""
    root_margin: float = 0.05
    """A root that would fall at an end of its branch moves in by this share of it."""

    def __post_init__(self) -> None:
        for name, choices in PREPARATION.items():
            require_choice(name, getattr(self, name), choices)
        for name in "tolerance", "min_occupancy", "root_margin":
            if not 0 <= getattr(self, name) <= 1:
                raise TropError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
        if self.outgroup and self.root != "auto":
            raise TropError(f"--outgroup and --root {self.root} both place the root. Give only one")
