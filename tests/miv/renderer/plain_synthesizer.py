"""View weighting in slow numpy, for perspective cameras of one size, focal length and exposure.

The numbers are those of the equations in docs/synthesis.md. d is disparity, and 0 means empty.
It leaves out what the kernels do only to save time: culling, and skipping views for a whole tile.
"""

from itertools import product

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from miv.projection import project_points, unproject_points
from miv.renderer.synthesize.view_weighting import tuning
from miv.renderer.synthesize.view_weighting.shade import TILE_HEIGHT, TILE_WIDTH


def squares(plane, height=2, width=2):
    return plane.reshape(-1, height, plane.shape[1] // width, width)


def enlarged(plane, height=2, width=2):
    return plane.repeat(height, 0).repeat(width, 1)


def scene_points(camera, d, step=1):
    v, u = (np.indices(d.shape) + 0.5) * step
    return unproject_points(camera, np.dstack([u, v, np.where(d > 0, 1 / d, np.nan)]))


def warp(view, target, limits):
    """(1) D(cell) = max d' over the splats that cover it."""
    nearest = squares(view.disparity).max((1, 3))
    around = np.pad(nearest, 1, "edge")
    for pair in (around[:-2, 1:-1], around[2:, 1:-1]), (around[1:-1, :-2], around[1:-1, 2:]):
        low, high = np.sort(pair, axis=0)
        flies = (low > 0) & (np.minimum(nearest - low, high - nearest) > limits.flying * nearest)
        nearest = nearest * ~(flies & (limits.flying > 0))
    u, v, depth = project_points(target, scene_points(view.camera, nearest, 2)).transpose(2, 0, 1)
    place, d = np.dstack([v, u]) / 2 - 0.5, 1 / depth
    radius = 0
    for axis in (0, 1):  # Half the way to the farther connected neighbour, in both directions.
        gap = abs(np.diff(place, axis=axis, append=np.nan))
        gap[~(abs(np.diff(d, axis=axis, append=np.nan)) < tuning.CONNECTED * d)] = 0
        radius += np.maximum(gap, np.roll(gap, 1, axis)) / 2
    radius = np.clip(radius, 1, tuning.MAX_SPLAT_RADIUS)
    warped, cells = np.zeros(d.shape), np.indices(d.shape).transpose(1, 2, 0)
    for at in zip(*np.nonzero(d > 0), strict=True):
        covered = (abs(cells - place[at]) <= radius[at]).all(2)
        warped[covered] = np.maximum(warped[covered], d[at])
    return warped


def vote(warped, distances, parents, limits):
    """The visible surface of each cell, and the one behind it."""
    # (2) w = 1 / (1 + (4 distance / mean distance)^2)
    w = 1 / (1 + (tuning.DISTANCE_FALLOFF * distances / distances.mean()) ** 2)
    votes, nearly = w[:, None, None] + 0 * warped, 1 - limits.layer_gap

    def ancestors(k):
        return set(parents[k]).union(*map(ancestors, parents[k]))

    # (3) Ancestor a gains w_k w_a / sum(w of the ancestors) where view k lacks its surface.
    for k in range(len(w)):
        heaviest = sorted(ancestors(k), key=lambda a: -w[a])[: tuning.MAX_ANCESTORS]
        for a in heaviest:
            votes[a] += w[k] * w[a] / w[heaviest].sum() * (warped[k] < warped[a] * nearly)
    # (4) A layer is the weighted mean of the D within the gap of the nearest that is left.
    front = behind = front_weight = behind_weight = np.zeros(warped.shape[1:])
    for _ in range(limits.layers):
        member = warped > warped.max(0) * nearly
        weight = (votes * member).sum(0)
        d = np.nan_to_num((votes * member * warped).sum(0) / weight)
        wins = weight > limits.overrule * front_weight
        behind = np.where(weight > behind_weight, d, behind)
        front, behind = np.where(wins, d, front), np.where(wins, 0, behind)
        behind_weight = np.where(wins, 0, np.maximum(weight, behind_weight))
        front_weight, warped = np.where(wins, weight, front_weight), warped * ~member
    return front, behind


def look(view, target, points, limits):
    """Where a view has each point, the disparity it should find, its weights and tolerance."""
    camera, rays = view.camera, [points - c.pose.position for c in (view.camera, target)]
    u, v, depth = project_points(camera, points).transpose(2, 0, 1)
    own, wanted = (ray / np.linalg.norm(ray, axis=2, keepdims=True) for ray in rays)
    angle = np.linalg.norm(own - wanted, axis=2)
    resolution = np.minimum(project_points(target, points)[..., 2] / depth, 1)
    border = np.min([u, v, camera.width - u, camera.height - v], 0)
    # (5) b = resolution^2 feather / angle
    weight = resolution**2 * np.minimum((border + 1) / tuning.FEATHER, 1) / angle
    # (6) t = tolerance + parallax / (focal angle)
    tolerance = limits.tolerance + limits.parallax / (camera.projection.focal[0] * angle)
    seen = border >= 0
    # Positions are rounded to 1/64, and counted from the centre of the first sample.
    y, x = (np.floor(np.where(seen, a, 0) * 64 + 0.5) / 64 - 0.5 for a in (v, u))
    fade = np.minimum((border + 1) / max(limits.fade * min(camera.width, camera.height), 1), 1)
    return y, x, 1 / depth, np.where(seen, weight, 0), np.where(seen, fade, 0), tolerance


def at(plane, y, x):
    return plane[
        np.clip(y, 0, plane.shape[0] - 1).astype(int), np.clip(x, 0, plane.shape[1] - 1).astype(int)
    ]


def depth_error(views, target, d, limits):
    """d times the weighted mean of found / expected - 1, over the views that agree or nearly do."""
    points, total, ratios = scene_points(target, d), 0, 0
    for view in views:
        y, x, expected, weight, _, tolerance = look(view, target, points, limits)
        ratio = at(view.disparity, y + 0.5, x + 0.5) / expected
        weight = np.maximum(weight - limits.refine_cutoff * total, 0)
        weight *= np.where(abs(ratio - 1) < tolerance, 1, tuning.REACHING_WEIGHT)
        weight *= (ratio > 0) & (abs(ratio - 1) < tolerance + limits.reach)
        total, ratios = total + weight, ratios + weight * np.nan_to_num(ratio)
    return np.where(total > 0, d * (ratios / total - 1), 0)


def refine(views, target, d, limits):
    """(7) d <- d + e / s, where s is how fast the error e fell in the step before."""
    stretch = tuning.GUESSED_STRETCH if limits.refinements > 1 else 1
    error = depth_error(views, target, d, limits)
    for _ in range(limits.refinements):
        step = error / stretch
        d = d + step
        before, error = error, depth_error(views, target, d, limits)
        stretch = (before - error) * step / (step**2 + 1e-9 * d**2 + 1e-30)
        stretch = np.maximum(stretch, tuning.LEAST_STRETCH)
    return d


def keys(t, a=tuning.CUBIC_A):
    return np.where(t < 1, (a + 2) * t**3 - (a + 3) * t**2 + 1, a * (t**3 - 5 * t**2 + 8 * t - 4))


def sample(view, y, x, low, high, limits):
    """A view's votes for and against, the share of its weight that its colour gets, and that."""
    dy, dx = np.mgrid[-1:3, -1:3].reshape(2, 16, 1, 1)
    rows, columns = np.floor(y) + dy, np.floor(x) + dx
    cubic, linear, tent = (
        f(abs(rows - y)) * f(abs(columns - x))
        for f in (keys, lambda t: np.maximum(1 - t, 0), lambda t: (2 - t) / 4)
    )
    # Away from edges, the nearest disparity of the 2 x 2 samples stands for all 16 taps.
    cells = squares(view.disparity)
    top = maximum_filter(cells.max((1, 3)), 3, mode="nearest")
    smooth = top - minimum_filter(cells.min((1, 3)), 3, mode="nearest") <= limits.tolerance * top
    smooth, nearest = (at(enlarged(a), y + 0.5, x + 0.5) for a in (smooth, cells.max((1, 3))))
    found = np.where(smooth, nearest, at(view.disparity, rows, columns))
    luma = at(view.texture.planes[0], rows, columns)
    # (8) Samples on the surface vote for it, and those behind it against.
    on, beyond = (low < found) & (found <= high), (found > 0) & (found <= low)
    confirms, denies = (linear * on).sum(0), (linear * beyond).sum(0)
    # (9) Taps that are empty or in front take the mean of those on the surface.
    mean = np.nan_to_num((linear * on * luma).sum(0) / confirms)
    colour = [(cubic * np.where(on | beyond, luma, mean)).sum(0)]
    share = confirms * (tuning.EDGE_WEIGHT + (1 - tuning.EDGE_WEIGHT) * (tent * on).sum(0) ** 4)
    # Chroma is that of the nearest sample, or else of the first of the middle four on the surface.
    is_nearest = (rows == np.floor(y + 0.5)) & (columns == np.floor(x + 0.5))
    tap = (on * (is_nearest + 1) * np.isin(dy, (0, 1)) * np.isin(dx, (0, 1))).argmax(0)
    place = np.choose(tap, rows), np.choose(tap, columns)
    colour += [at(enlarged(plane), *place) for plane in view.texture.planes[1:]]
    return confirms, denies, share, np.array(colour)


def blend(views, target, d, limits):
    """The colour and the opacity of a surface."""
    points, total, colours, votes_for, votes_against = scene_points(target, d), 0, 0, 0, 0
    for view in views:
        y, x, expected, weight, fade, tolerance = look(view, target, points, limits)
        low, high = np.maximum(expected * (1 - tolerance), 0), expected * (1 + tolerance)
        confirms, denies, share, colour = sample(view, y, x, low, high, limits)
        weight = np.maximum(weight - limits.colour_cutoff * total, 0)
        votes_for, votes_against = votes_for + weight * confirms, votes_against + weight * denies
        weight *= share * fade
        total, colours = total + weight, colours + weight * colour
    # (10) alpha = clip(1/2 + slope (for / (for + against) - 1/2), 0, 1)
    alpha = np.clip(
        0.5 + tuning.ALPHA_SLOPE * (votes_for / (votes_for + votes_against) - 0.5), 0, 1
    )
    return np.nan_to_num(colours / total), np.where(total > 0, alpha, 0)


def next_surface(surfaces, d, limits):
    """The nearest surface beyond d in the closest ring of cells that has one, or the cell's own."""
    limit = np.where(d > 0, d * (1 - limits.layer_gap), np.inf)
    (y, x), best = np.indices(d.shape) // 2, np.zeros(d.shape)
    for radius in range(1, tuning.SEARCH_RADIUS + 1):
        steps = range(-radius, radius + 1)
        around = np.array([at(s, y + j, x + i) for s, j, i in product(surfaces, steps, steps)])
        best = np.where(best > 0, best, (around * (around < limit)).max(0))
    own = enlarged(surfaces[1])
    return np.where((best * (1 - limits.layer_gap) < own) & (own < limit), own, best)


@np.errstate(divide="ignore", invalid="ignore")
def synthesize(views, parents, target, limits):
    """Y, Cb and Cr, and disparity with 0 in the holes. The views are listed nearest first."""
    offsets = np.array([view.camera.pose.position for view in views]) - target.pose.position
    warped = np.array([warp(view, target, limits) for view in views])
    surfaces = vote(warped, np.linalg.norm(offsets, axis=1), parents, limits)
    d, tile = enlarged(surfaces[0]), (TILE_HEIGHT, TILE_WIDTH)
    low, high = squares(d, *tile).min((1, 3)), squares(d, *tile).max((1, 3))
    flat = enlarged(high - low <= limits.flatness * high, *tile)
    colours, covered, disparity, active = 0, 0, 0, True
    for layer in range(tuning.COMPOSITED_LAYERS):
        d = np.where(flat & (layer == 0), d, refine(views, target, d, limits))
        colour, alpha = blend(views, target, d, limits)
        # (11) Front to back: a surface takes alpha of what is not yet covered.
        part = alpha * (1 - covered) * active
        disparity = np.where(part > covered, d, disparity)
        colours, covered = colours + part * colour, covered + part
        d = next_surface(surfaces, d, limits)
        active = active & (covered < tuning.OPAQUE) & (d > 0)
    return colours / covered, disparity * (covered >= tuning.MIN_COVERAGE)
