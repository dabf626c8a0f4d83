"""`sample`: random points and trees from a tropical polytope."""

from tropcli.api.arguments import Data, as_study, strings_in, warn_of_weights
from tropcli.choices import SAMPLE_LAWS, SAMPLE_METHODS
from tropcli.errors import TropError, require_at_least, require_choice, require_positive
from tropcli.methods.sampling.centering import center_within, fermat_weber_within
from tropcli.methods.sampling.distributions import Density
from tropcli.methods.sampling.sample import Request, Sample, draw_sample, unit_star
from tropcli.methods.sampling.treespace.region import require_coverage
from tropcli.records.options import Options
from tropcli.study.study import Study
from tropcli.trees.vectors import Vectors


def sample(
    data: Data | None = None,
    n: int = 1000,
    *,
    center: Data | None = None,
    sigma: float | None = None,
    law: str = "gaussian",
    method: str = "auto",
    steps: int | None = None,
    leaves: int | None = None,
    seed: int = 0,
    coverage: float | None = None,
) -> Sample:
    """Draw random points or trees from the tropical convex hull of the data.

    The draws are uniform, or concentrated around a `center` if one is given. With a centre and no
    data, they come from the whole space, or from all ultrametric trees if the centre is one. For
    ultrametric trees, these densities refer to the volume of tree space that `volume` measures, and
    the draws range over topologies as well as node ages. Uniform trees are not what the coalescent
    gives: for those, use `simulate`.

    A hull has no volume if there are too few inputs for its dimension. Unless it is a segment, its
    draws then come from a random walk with no known distribution, and there is a warning.

    Args:
        data: The trees or points that span the hull. Omit it with `leaves`, or to use a `center`
            alone.
        n: The number of draws.
        center: A point or tree in the hull to draw around, or ``"fw"`` for the Fermat-Weber point
            of the data. It needs `sigma`.
        sigma: The spread around the centre, as a tropical distance.
        law: The distribution around the centre. At distance d, the density is proportional to
            exp(-d^2 / (2 sigma^2)) for ``"gaussian"`` and to exp(-d / sigma) for ``"laplace"``.
        method: ``"auto"`` chooses a sampler to suit the hull. ``"extrapolation"`` is hit-and-run
            with extrapolation, which needs a full-dimensional simplex. ``"walk"`` steps along
            segments toward randomly chosen inputs, and favours the middle of the hull.
        steps: The thinning interval, in Markov chain steps between draws. By default it is long
            enough to make the draws nearly independent.
        leaves: Instead of using data, draw ultrametric trees of height 1 with this many leaves.
        seed: The random seed.
        coverage: Draw uniformly from the trees' prediction region instead of their hull. A new
            tree falls in that region with this probability; see `volume`.

    Returns:
        A `Sample`, with the `points`, the name of their distribution (`law`), and their effective
        sample size (`ess`).

    Source:
        Tropical hit-and-run sampling is from Yoshida et al. 2023, doi:10.2140/astat.2023.14.37, and
        ``"extrapolation"`` is the sampler in TML. The samplers that ``"auto"`` chooses are trop's
        own variants.

    Example:
        >>> draws = tropcli.sample([[0, 0, 0], [0, 3, 1], [0, 2, 5]], 100)
        >>> draws.points.values.shape, draws.law
        ((100, 3), 'uniform')
        >>> trees = tropcli.sample("sample_data/genes.nwk", 100, coverage=0.9)
        >>> len(trees.points), trees.law
        (100, 'uniform')
    """
    require_at_least("n", n, 1)
    require_at_least("steps", 1 if steps is None else steps, 1)
    require_choice("law", law, SAMPLE_LAWS)
    require_choice("method", method, SAMPLE_METHODS)
    if sigma is not None:
        require_positive("sigma", sigma)
    if (center is None) != (sigma is None):
        raise TropError("--center and --sigma go together. Give both, or neither")
    if (data is None) == (leaves is None) and (data is not None or center is None):
        raise TropError("give either an input or --leaves, but not both")

    study = None if data is None else as_study(data)
    hull = study.vectors if study else None
    if coverage is not None:
        require_coverage(coverage)
        if hull is None or not hull.ultrametric:
            raise TropError("--coverage needs ultrametric trees as input")
        if center is not None or method != "auto":
            raise TropError("--coverage draws uniformly, so leave out --center and --method")
    elif study:
        warn_of_weights(study)
    space = study or (None if leaves is None else Study(unit_star(leaves)))
    density = None
    if center is not None and sigma is not None:
        middle = _center(center, space, hull)
        space, density = space or Study(middle), Density(middle.values[0], sigma, law == "gaussian")
    assert space is not None
    request = Request(space.vectors, hull, density, n, steps, seed, bounded=leaves is not None)
    return draw_sample(request, space.design, method, coverage)


def _center(center: Data, space: Study | None, hull: Vectors | None) -> Vectors:
    """Turn the `center` argument into one point of the set that is sampled."""
    if isinstance(center, str) and center == "fw":
        if hull is None:
            raise TropError(
                "--center fw is the centre of the input, so it needs one. Give an input"
            )
        return fermat_weber_within(hull)
    as_written = space is not None and bool(strings_in(center))
    given = as_study(center, options=Options(scale="none") if as_written else None)
    if len(given.vectors) != 1:
        raise TropError(f"the centre must be one point or tree, not {len(given.vectors):,}")
    prepared = given.following(space.recipe) if given.taxa and space else given
    return center_within(given.vectors, prepared.vectors, (space or given).vectors, hull)
