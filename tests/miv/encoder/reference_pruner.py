"""The default pruner as slow numpy, with the equations of docs/encoding.md beside it.

The numbers are written out on purpose: to tune the pruner, change them here too.
"""

import numpy as np

from miv import Equirectangular
from miv.projection import project_points, unproject_points
from miv.rig import nearest_first


def bicubic(luma, u, v, a=-0.75):
    """Keys' cubic convolution. Sample centres lie at halves, and the borders repeat."""

    def taps(position, length):
        index = np.floor(position - 0.5)[..., None] + np.arange(-1, 3)
        d = np.abs(position[..., None] - 0.5 - index)
        # k(d) = (a + 2) d^3 - (a + 3) d^2 + 1 up to 1, and a (d - 1) (d - 2)^2 from there to 2
        k = np.where(d <= 1, (a + 2) * d**3 - (a + 3) * d**2 + 1, a * (d - 1) * (d - 2) ** 2)
        return index.clip(0, length - 1).astype(int), k

    (x, across), (y, down) = taps(u, luma.shape[1]), taps(v, luma.shape[0])
    return np.einsum("...i,...j,...ij", down, across, luma[y[..., None], x[..., None, :]])


def luma_of(view):
    return view.texture.planes[0] / 2**view.texture.bit_depth


def gain(source, other):
    """The median ratio of light above black, over the points that both show. For small views."""
    y, x = np.nonzero(source.disparity)
    samples = np.stack([x + 0.5, y + 0.5, 1 / source.disparity[y, x]], axis=-1)
    u, v, z = project_points(other.camera, unproject_points(source.camera, samples)).T
    inside = (u >= 0) & (u < other.camera.width) & (v >= 0) & (v < other.camera.height)
    there = (v * inside).astype(int), (u * inside).astype(int)
    ours, theirs = luma_of(source)[y, x] - 1 / 16, luma_of(other)[there] - 1 / 16
    shared = inside & (np.abs(z * other.disparity[there] - 1) <= 0.04)
    ratios = (ours / theirs)[shared & (ours > 0.05) & (theirs > 0.05)]
    return np.median(ratios) if len(ratios) >= 50 and abs(np.median(ratios) - 1) > 0.01 else 1


def least_slope(task):
    qp, mismatch = 31 if task.qp is None else np.clip(task.qp, 20, 44), task.mismatch
    factor = 1.15 * 0.2**mismatch * 2 ** ((1 - mismatch) * (qp - 31) / 8)
    return (task.settings.max_block_error * factor) ** 2


def block_terms(task, views, view, references, kept):
    """By block: distortion, rate, whether all points are predicted, and whether any has depth."""
    source, size, (rows, columns) = views[view], task.settings.block_size, task.grid(view)
    camera, luma = source.camera, luma_of(source)
    # (1) The points: x mod 4 = 0, 2, 1, 3 in the rows y mod 4 = 0, 1, 2, 3
    y, x = np.mgrid[: rows * size, : columns * size : 4]
    x = x + np.array([0, 2, 1, 3])[y % 4]
    inside = (y < camera.height) & (x < camera.width)
    y, x = y.clip(max=camera.height - 1), x.clip(max=camera.width - 1)
    has_depth = inside & (source.disparity[y, x] > 0)
    depth = 1 / np.where(has_depth, source.disparity[y, x], 1)
    points = unproject_points(camera, np.stack([x + 0.5, y + 0.5, depth], axis=-1))

    weights, weighted = np.zeros((2, *x.shape))
    for index in references:
        other = views[index]
        u, v, z = np.moveaxis(project_points(other.camera, points).astype(float), -1, 0)
        shows = has_depth & (u >= 0) & (u < other.camera.width)
        shows &= (v >= 0) & (v < other.camera.height)
        row, column = (v * shows).astype(int), (u * shows).astype(int)
        # (2) r shows the point if its block is kept, |z d_r - 1| <= tolerance, and entities agree
        shows &= kept[index][row // size, column // size]
        shows &= np.abs(z * other.disparity[row, column] - 1) <= (0.1 if task.poor_depth else 0.04)
        if source.entities is not None:
            shows &= other.entities[row, column] == source.entities[y, x]
        # (3) prediction = sum w_r Y_r / sum w_r, with w_r = 1 / (baseline^2 + 1e-6) and Y_r matched
        baseline = np.linalg.norm(np.subtract(other.camera.pose.position, camera.pose.position))
        weights += shows / (baseline**2 + 1e-6)
        matched = 1 / 16 + gain(source, other) * (bicubic(luma_of(other), u, v) - 1 / 16)
        weighted += shows / (baseline**2 + 1e-6) * matched

    def mean(values):
        return values.reshape(rows, size, columns, size // 4).mean(axis=(1, 3))

    # (4) D = mean e^2, with e = prediction - Y; 0.1 if no view shows the point; 0 without depth
    error = np.where(weights > 0, weighted / weights.clip(1e-20) - luma[y, x], 0.1) * has_depth
    # (5) R = log2(2 + g / 0.02) / cos(latitude), with g = mean (|dY/dx| + |dY/dy|) / 2
    left, above = luma[y, (x - 1).clip(0)], luma[(y - 1).clip(0), x]
    rate = np.log2(2 + mean(np.abs(luma[y, x] - left) + np.abs(luma[y, x] - above)) / 2 / 0.02)
    if isinstance(camera.projection, Equirectangular):
        bottom, top = np.radians(camera.projection.vertical_range)
        rate /= np.cos(top + (bottom - top) * (np.arange(rows)[:, None] + 0.5) / rows)
    return mean(error**2), rate, mean(weights > 0) == 1, mean(has_depth) > 0


def slopes(task, views, view, earlier, kept, threshold):
    least, camera = least_slope(task), task.cameras[view]
    basic = nearest_first(task.cameras, camera, task.basic)[:4]
    additional = {*nearest_first(task.cameras, camera, earlier)[:6], *earlier[:4]}
    coarse, rate, predicted, has_depth = block_terms(task, views, view, basic, kept)
    fine = block_terms(task, views, view, [*basic, *additional], kept)[0]
    # (6) N = min(10th percentile of D over the blocks that the basic views show whole, least / 2)
    noise = min(np.percentile(coarse[predicted], 10), least / 2) if predicted.any() else 0
    # (7) s = max(D - N, 0) / R. Additional views count only where the basic ones leave s > least
    distortion = np.where((coarse - noise) / rate > least, fine, coarse)
    slope = np.maximum(distortion - noise, 0) / rate
    # (8) S = 0.35 s + 0.65 (mean over the four neighbours of min(s, 2 threshold))
    capped = np.pad(np.minimum(slope, 2 * threshold), 1, "edge")
    around = sum(np.roll(capped, step, axis) for step in (-1, 1) for axis in (0, 1))[1:-1, 1:-1]
    return (0.35 * slope + 0.65 * around / 4) * has_depth


def pruning_order(task):
    """Next comes the view that is farthest from its nearest among those before it."""
    positions = np.array([camera.pose.position for camera in task.cameras])
    distances = np.linalg.norm(positions[:, None] - positions, axis=2).round(6)
    order = list(task.basic)
    while rest := [view for view in task.additional if view not in order]:
        order.append(max(rest, key=lambda view: distances[view, order].min()))
    return order[len(task.basic) :]


def prune(task, frames):
    """The usefulness by view, in pruning order, and the number of blocks dropped."""
    order, least = pruning_order(task), least_slope(task)
    threshold, average = least, {}
    history = {view: [] for view in order}
    kept = {view: np.ones(task.grid(view), bool) for view in task.basic}
    for views in frames:
        for _ in range(3):
            updated, useful, peak = {}, {}, {}
            for place, view in enumerate(order):
                now = slopes(task, views, view, order[:place], kept, threshold)
                # (9) A = 0.9 A + 0.1 S, from the first S on; U = max(A, S / 2) if over least
                updated[view] = 0.9 * average.get(view, now) + 0.1 * now
                lasting = np.maximum(updated[view], now / 2)
                useful[view] = lasting * (lasting > least)
                # (10) A block is kept once U has passed the threshold in any frame
                peak[view] = np.max([*history[view], useful[view]], axis=0)
                kept[view] = peak[view] > threshold
            ranked = sorted(np.concatenate([peak[v][kept[v]] for v in order]), reverse=True)
            if len(ranked) <= task.budget:
                break
            threshold = ranked[task.budget]  # The first that has no room.
        average = updated
        for view in order:
            history[view].append(useful[view])
    dropped = sum(((peak[view] > 0) & (peak[view] <= threshold)).sum() for view in order)
    usefulness = {view: np.array(history[view]) * (peak[view] > threshold) for view in order}
    # (11) A view of a capture that would lose half of its blocks or fewer stays whole, if it fits
    for view in order if task.mismatch >= 0.5 and not dropped else ():
        blocks = np.any([block_terms(task, views, view, [], kept)[3] for views in frames], axis=0)
        whole = usefulness | {view: np.maximum(usefulness[view], 1e-12 * blocks)}
        fits = sum(values.any(axis=0).sum() for values in whole.values()) <= task.budget
        if fits and kept[view].sum() >= blocks.sum() / 2:
            usefulness = whole
    return usefulness, dropped
