"""Ray-casting the courtyard: a ring of arches round a tiled floor, in the sun, under a dome."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from miv.camera import Camera
from miv.formats import from_rgb
from miv.projection import unproject_points
from miv.sample import patterns
from miv.sample.patterns import Array, paint
from miv.sample.things import FLOOR, Thing, dot, furnish, nonzero, unit
from miv.source_view import SourceView
from v3c_kernels import run_each

DEPTH_RANGE = (0.7, 16.0)

_WALL_RADIUS, _WALL_HEIGHT, _DOME_RADIUS = 6.0, 3.2, 14.0
_ARCHES, _ARCH_RADIUS, _ARCH_SPRING, _SILL = 20, 0.66, 1.85, 0.3
_SKY, _GROUND, _WALL = -3, -2, -1
"""What a ray meets, if not the thing of that index."""
_SUN = unit(np.array([[-0.5], [0.62], [0.66]], np.float32))
_SUNLIGHT = 0.85 * paint("fff0d8")
_SKYLIGHT = 0.55 * paint("dbe7ff")
_BOUNCE = 0.4 * paint("ffe2c4")
_EDGE_TAPS = ((-0.125, -0.375), (0.375, -0.125), (0.125, 0.375), (-0.375, 0.125))
_EDGE_CONTRAST = 0.08
_RAYS_PER_BATCH = 20_000


def sample_views(
    camera: Camera, frames: int = 1, seed: int = 0, jobs: int | None = None
) -> Iterator[SourceView]:
    """The scene's first frames from any camera inside it: the ground truth of a rendering."""
    things, shape = furnish(seed), (camera.height, camera.width)
    count = camera.height * camera.width
    centers, colors = np.empty((2, 3, count), np.float32)
    depth, surfaces = np.empty(count, np.float32), np.empty(count, np.int8)
    entity_of = np.array([*(thing.entity for thing in things), 0, 0, 0], np.uint16)

    def trace_centers(posed: list[Thing], pixels: Array) -> None:
        color, depth[pixels], surfaces[pixels] = _trace(camera, pixels, posed, seed)
        centers[:, pixels] = colors[:, pixels] = color

    def smooth_edges(posed: list[Thing], pixels: Array) -> None:
        taps = sum(_trace(camera, pixels, posed, seed, tap)[0] for tap in _EDGE_TAPS)
        colors[:, pixels] = (centers[:, pixels] + taps) / (1 + len(_EDGE_TAPS))

    motion = itertools.pairwise(_moving_pixels(camera, things))
    for frame in range(frames):
        todo = np.flatnonzero(np.logical_or(*next(motion))) if frame else np.arange(count)
        posed = [thing.at(frame) for thing in things]
        run_each(partial(trace_centers, posed), _batches(todo), jobs)
        edges = todo[_edges(centers.reshape(3, *shape)).ravel()[todo]]
        run_each(partial(smooth_edges, posed), _batches(edges), jobs)
        texture = from_rgb(colors.T.reshape(*shape, 3))
        entities = entity_of[surfaces].reshape(shape)
        yield SourceView(
            camera, texture, np.reciprocal(depth).reshape(shape), DEPTH_RANGE, entities
        )


def _batches(pixels: Array) -> Iterator[Array]:
    return (pixels[i : i + _RAYS_PER_BATCH] for i in range(0, len(pixels), _RAYS_PER_BATCH))


def _neighbours(planes: Array) -> list[Array]:
    """Each sample, and the four next to it."""
    wide = np.pad(planes, ((0, 0), (1, 1), (1, 1)), mode="edge")
    return [planes, wide[:, :-2, 1:-1], wide[:, 2:, 1:-1], wide[:, 1:-1, :-2], wide[:, 1:-1, 2:]]


def _edges(colors: Array) -> Array:
    """Where one ray is too few."""
    _, *others = _neighbours(colors)
    return np.asarray(np.any([np.abs(colors - n) > _EDGE_CONTRAST for n in others], axis=(0, 1)))


def _moving_pixels(camera: Camera, things: list[Thing]) -> Iterator[Array]:
    """For each frame, where moving things and their shadows can be, with a margin."""
    still = [thing for thing in things if not any(thing.sway)]
    batches = []
    for pixels in _batches(np.arange(camera.height * camera.width)):
        origins, directions, _ = _rays(camera, pixels)
        points = origins + directions * _cast(origins, directions, still)[0]
        batches += [(pixels, origins, directions), (pixels, points, _SUN + np.zeros_like(points))]
    for frame in itertools.count():
        moving = np.zeros((1, camera.height, camera.width), bool)
        for thing in (thing.at(frame) for thing in things if any(thing.sway)):
            for pixels, origins, directions in batches:
                moving.flat[pixels[thing.hits(origins, directions)[0]]] = True
        yield np.any(_neighbours(moving), axis=0)


def _rays(
    camera: Camera, pixels: Array, tap: tuple[float, float] = (0, 0)
) -> tuple[Array, Array, Array]:
    """Origins, directions of unit length, and the length of a step of one in depth."""
    samples = np.empty((2, len(pixels), 3), np.float32)
    samples[..., 0] = pixels % camera.width + 0.5 + tap[0]
    samples[..., 1] = pixels // camera.width + 0.5 + tap[1]
    samples[..., 2] = [[0], [1]]
    origins, ends = np.ascontiguousarray(unproject_points(camera, samples).transpose(0, 2, 1))
    length = np.sqrt(dot(ends - origins, ends - origins))
    return origins, (ends - origins) / length, length


def _exit(origins: Array, directions: Array, radius: float) -> Array:
    """How far to a circle or sphere round the origin, from inside."""
    a, b = dot(directions, directions) + 1e-12, dot(origins, directions)
    root = np.sqrt(np.maximum(b * b - a * (dot(origins, origins) - radius**2), 0))
    distance: Array = (root - b) / a
    return distance


def _on_wall(points: Array) -> tuple[Array, Array, Array]:
    """Metres along the wall, above the floor, and outside the nearest arch."""
    along, height = np.arctan2(points[1], points[0]) * _WALL_RADIUS, points[2] - FLOOR
    bay = 2 * np.pi * _WALL_RADIUS / _ARCHES
    across = along - bay * np.rint(along / bay)
    from_arch = np.hypot(across, np.maximum(height - _ARCH_SPRING, 0)) - _ARCH_RADIUS
    return along, height, np.maximum(from_arch, _SILL - height)


def _cast(origins: Array, directions: Array, things: list[Thing]) -> tuple[Array, Array]:
    """How far each ray goes, and what it meets."""
    distance = _exit(origins, directions, _DOME_RADIUS)
    surfaces = np.full(len(distance), _SKY, np.int8)

    def meet(surface: int, rays: Array, along: Array) -> None:
        nearer = (along >= 0) & (along < distance[rays])
        distance[rays[nearer]], surfaces[rays[nearer]] = along[nearer], surface

    meet(_GROUND, np.arange(len(distance)), (FLOOR - origins[2]) / nonzero(directions[2]))
    to_wall = _exit(origins[:2], directions[:2], _WALL_RADIUS)
    _, height, from_arch = _on_wall(origins + directions * to_wall)
    solid = np.flatnonzero((from_arch > 0) & (height < _WALL_HEIGHT) & (to_wall > 0))
    meet(_WALL, solid, to_wall[solid])
    for _, group in itertools.groupby(enumerate(things), lambda part: part[1].entity):
        parts = dict(group)
        near, _ = (
            max(parts.values(), key=lambda part: part.radius).pillar().hits(origins, directions)
        )
        if len(near):
            o, d = origins.take(near, 1), directions.take(near, 1)
            for index, thing in parts.items():
                rays, along = thing.hits(o, d)
                meet(index, near[rays], along)
    return distance, surfaces


def _trace(
    camera: Camera, pixels: Array, things: list[Thing], seed: int, tap: tuple[float, float] = (0, 0)
) -> tuple[Array, Array, Array]:
    """Colours as they are displayed, depths and surfaces."""
    origins, directions, length = _rays(camera, pixels, tap)
    distance, surfaces = _cast(origins, directions, things)
    points = origins + directions * distance
    colors, normals = np.zeros_like(points), np.zeros_like(points)
    shelter, gloss = np.ones_like(distance), np.zeros_like(distance)
    for surface in np.unique(surfaces):
        rays = np.flatnonzero(surfaces == surface)
        p = points.take(rays, 1)  # Indexing would give a slower layout.
        if surface == _SKY:
            colors[:, rays] = patterns.sky(p, np.maximum(p[2] - FLOOR, 0), seed)
        elif surface == _GROUND:
            inside = np.hypot(p[0], p[1]) < _WALL_RADIUS
            colors[:, rays[~inside]] = patterns.sea(p[0, ~inside], p[1, ~inside], seed)
            colors[:, rays[inside]] = patterns.tiles(p[0, inside], p[1, inside], seed)
            normals[2, rays], shelter[rays] = inside, _floor_shelter(p, things)
        elif surface == _WALL:
            colors[:, rays] = patterns.plaster(*_on_wall(p), seed)
            normals[:2, rays] = -p[:2] / _WALL_RADIUS
        else:
            thing = things[surface]
            colors[:, rays] = patterns.ornament(
                thing.pattern, thing.own_axes(p), thing.accent, seed
            )
            normals[:, rays] = thing.normals(p)
            gloss[rays] = not thing.half_height and thing.pattern != "leaves"
    lit = np.flatnonzero(normals.any(axis=0))  # The sky and the sea shine by themselves.
    p, n = points.take(lit, 1), normals.take(lit, 1)
    sunny = _cast(p + 0.002 * n, _SUN + np.zeros_like(p), things)[1] == _SKY
    ambient = patterns.mix(_BOUNCE, _SKYLIGHT, 0.5 + 0.5 * n[2]) * shelter[lit]
    colors[:, lit] *= ambient + _SUNLIGHT * sunny * np.maximum(dot(n, _SUN), 0)
    highlight = np.clip(dot(n, unit(_SUN - directions.take(lit, 1))), 0.8, 1) ** 90
    colors[:, lit] += 0.55 * gloss[lit] * sunny * highlight
    return np.clip(colors, 0, 1) ** (1 / patterns.GAMMA), distance / length, surfaces


def _floor_shelter(points: Array, things: list[Thing]) -> Array:
    """The share of the sky that the floor sees, beside the wall and the things that stay put."""
    x, y, _ = points
    shelter: Array = 1 - 0.4 / (1 + 4 * np.abs(_WALL_RADIUS - np.hypot(x, y)))
    for thing in things:
        cx, cy, cz = thing.center
        if not any(thing.sway) and cz - (thing.half_height or thing.radius) < FLOOR + 1e-3:
            shelter *= (
                1 - 0.7 / np.maximum(((x - cx) ** 2 + (y - cy) ** 2) / thing.radius**2, 1) ** 2
            )
    return shelter
