"""The options that control how trees are converted to vectors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tropcli.choices import KINDS, PREPARATION, TOLERANCE
from tropcli.errors import TropError, require_at_least, require_choice
from tropcli.trees.topology import RootGuide


@dataclass(frozen=True)
class Options:
    """Each field up to `skip_bad` is the command-line option of the same name."""

    root: str = "auto"
    outgroup: tuple[str, ...] = ()
    ultrametric: str | None = None
    """None means ``extend`` for trees with dated tips, and otherwise ``rates``."""
    tolerance: float = TOLERANCE
    scale: str = "auto"
    missing: str = "impute"
    min_occupancy: float = 0.0
    taxa: tuple[str, ...] = ()
    taxon_map: Mapping[str, str] = field(default_factory=dict)
    lengths: str = "require"
    copies: str = "error"
    taxon_pattern: str | None = None
    min_length: float = 0.0
    kind: str = "auto"
    skip_bad: bool = False
    kind_is_guessed: bool = False
    """Whether `kind` was decided from the trees, and not by the user."""
    root_guide: RootGuide | None = None
    """The rooted consensus tree for ``--root consensus``, once it has been estimated."""
    root_margin: float = 0.05
    """A root that would fall at the end of a branch moves inwards by this proportion of it."""
    in_time: bool = True
    """Whether lengths are divided by a tree's clock rate."""

    def __post_init__(self) -> None:
        for name, choices in PREPARATION.items():
            if (value := getattr(self, name)) is not None or name != "ultrametric":
                require_choice(name, value, choices)
        require_choice("kind", self.kind, KINDS)
        for name in "tolerance", "min_occupancy", "root_margin":
            if not 0 <= getattr(self, name) <= 1:
                raise TropError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
        if self.outgroup and self.root not in ("auto", "consensus"):
            raise TropError(f"--outgroup and --root {self.root} both place the root. Give only one")
        require_at_least("--min-length", self.min_length, 0)
        try:
            if self.taxon_pattern is not None and not re.compile(self.taxon_pattern).groups:
                raise re.error("it has no group. Put parentheses around the taxon's part")
        except (re.error, OverflowError, RecursionError) as error:
            raise TropError(f"--taxon-pattern cannot be used: {error}") from None

    @property
    def gene_outgroup(self) -> tuple[str, ...]:
        """Return the outgroup that roots each tree, which is empty with ``--root consensus``.

        In that case the outgroup roots the consensus, which in turn roots the trees.
        """
        return () if self.root_guide else self.outgroup

    def matched(self, name: str) -> str:
        """Return the part of a tip name that the pattern captures, or else the whole name."""
        found = self.taxon_pattern and re.search(self.taxon_pattern, name)
        return (found and found[1]) or name

    def taxon_of(self, name: str) -> str:
        """Return the taxon of a tip, by applying the pattern and then the map."""
        name = self.matched(name)
        return self.taxon_map.get(name, name)
