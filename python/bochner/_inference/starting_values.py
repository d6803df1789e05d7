"""Where the search for parameters begins."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from bochner._inference.parameter_space import ParameterSpace
from bochner._inference.parameters import Values
from bochner._models import anatomy

MOST_NESTINGS = 60


def _feasible(space: ParameterSpace, hint: Values) -> Values:
    """A held value can make the hint for a free one invalid: that one then moves."""
    shapes = [p for p in space.free if p.kind == "shape"]
    for step, p in itertools.product((0, 0.5, -0.5, 1, -1, 2, -2, 4, -4, 8, -8), shapes):
        axis = space.axis(p)
        moved = hint | {p.name: axis.decode(axis.encode(hint[p.name]) + step)} if step else hint
        if space.is_valid(moved):
            return moved
    anatomy(space.naming.build(space.naming.values)).require_valid(space.dim)
    return hint


def _ranges(space: ParameterSpace, count: int) -> list[dict[int, float]]:
    """A range for each term whose scale is free. Nested terms take different ones, in every order
    that makes a difference."""
    scales = (p for p in space.free if p.kind == "scale" and space.family(p).order < 0)
    places = sorted({p.term for p in scales})
    spacing, extent = space.lengths.spacing, space.lengths.extent
    # Of nested terms the shortest may be seen only by the closest pairs.
    count, shortest = (
        (count, 2 * spacing) if len(places) < 2 else (max(8, len(places)), spacing / 2)
    )
    ladder = np.geomspace(shortest, 2 * max(extent, spacing), count).tolist()
    terms = [space.naming.model.terms[place] for place in places]
    if len({(type(term), np.size(getattr(term, "scale", 1))) for term in terms}) < 2:
        # Like terms keep the order of the user's scales.
        places.sort(key=lambda place: np.max(getattr(space.naming.model.terms[place], "scale", 1)))
        choices = list(itertools.combinations(ladder, len(places)))
    else:
        choices = list(itertools.islice(itertools.permutations(ladder, len(places)), 50_000))
    if len(choices) > MOST_NESTINGS:
        choices = [choices[i] for i in np.linspace(0, len(choices) - 1, MOST_NESTINGS, dtype=int)]
    return [dict(zip(places, choice, strict=True)) for choice in choices]


def spread_starts(
    space: ParameterSpace, count: int = 5, nuggets: Sequence[float] = (0.02, 0.5)
) -> list[Values]:
    """The user's values, and a spread of ranges, nuggets and angles at the data's scales."""
    hint = _feasible(space, space.initial)
    turns = (0, 45, 90, 135) if any(p.kind == "angle" for p in space.free) else (0,)
    layers = (0.5, 0.05) if any(p.field == "scale_third" for p in space.free) else (0.5,)
    families, starts = anatomy(space.naming.model).families, [hint]
    stretches = {family: min(max(family.correlation.reach(0.3), 0.01), 100) for family in families}
    for ranges, nugget, turn, layer in itertools.product(
        _ranges(space, count), nuggets, turns, layers
    ):
        start = dict(hint)
        for p in space.free:
            if p.kind == "variance":
                share = nugget if p.field == "nugget" else 1 / len(families)
                start[p.name] = space.natural_variance(p) * share
            elif p.field in ("angle", "azimuth"):
                start[p.name] += turn
            elif p.kind == "scale" and (family := space.family(p)).order < 0:
                ratio = hint[p.name] / family.scales[0]
                if len(set(family.scales)) == 1:
                    ratio = {"scale_minor": 0.5, "scale_third": layer}.get(p.field, ratio)
                start[p.name] = ranges[p.term] * ratio / stretches[family]
        if start not in starts:
            starts.append(start)
    return starts


def warm_starts(space: ParameterSpace) -> list[Values]:
    """The space's own values, for a search without derivatives: that barely feels the way off a
    variance of 0, so it gets a second start there."""
    hint = _feasible(space, space.initial)
    lifted = {p.name: space.natural_variance(p) / 20 for p in space.variances if hint[p.name] == 0}
    return [hint, hint | lifted] if lifted else [hint]


def stretched(space: ParameterSpace, values: Values, place: int, factor: float) -> Values:
    """With one term's range multiplied, and its variance too, which keeps its slope at 0."""
    own = (p for p in space.free if p.term == place and p.kind in ("scale", "variance"))
    return values | {p.name: values[p.name] * factor for p in own}


def rearranged(space: ParameterSpace, values: Values) -> list[Values]:
    """Near a local maximum there are often others, where the terms trade their parts: two of them
    change places, or the nugget gives way to one with a short range."""
    terms = [
        (p.name, [q.name for q in space.free if q.term == p.term and q.kind == "scale"])
        for p in space.variances
        if p.field == "variance" and space.family(p).order < 0
    ]
    found = []
    for (a, own), (b, other) in itertools.combinations(terms, 2):
        ratio = values[other[0]] / values[own[0]] if own and other else 1.0
        traded = {n: values[n] * ratio for n in own} | {n: values[n] / ratio for n in other}
        found.append(values | traded | {a: values[b], b: values[a]})
    nuggets = [p.name for p in space.variances if p.field == "nugget" and values[p.name] > 0]
    for nugget, (variance, scales) in itertools.product(nuggets, terms):
        if len(terms) == 1:
            shorter = {name: values[name] / 2 for name in scales}
            found.append(
                values | shorter | {nugget: 0.0, variance: values[variance] + values[nugget]}
            )
        else:
            shorter = dict.fromkeys(scales, space.lengths.spacing)
            half = values[nugget] / 2
            found.append(values | shorter | {nugget: half, variance: half + values[variance] / 10})
    return found


def retreats(space: ParameterSpace, values: Values) -> Iterator[Values]:
    """These values, and then others whose matrix is ever less likely to be singular."""
    nuggets = [p.name for p in space.free if p.field == "nugget"]
    scales = [] if nuggets else [p.name for p in space.free if p.kind == "scale"]
    yield values
    for k in range(1, 11) if nuggets or scales else ():
        lifted = {name: values[name] + 10.0 ** (k - 10) for name in nuggets}
        yield values | lifted | {name: values[name] / 2**k for name in scales}
