"""What stands in the courtyard: spheres and upright cylinders. Rays are 3 x N."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from miv.camera import Vector3
from miv.sample.patterns import Array

FLOOR = -0.9
_FRAMES_PER_RADIAN = 9


@dataclass(frozen=True)
class Thing:
    """A sphere, or a cylinder if it has a half height. It swings by `sway` to either side."""

    entity: int
    pattern: str
    center: Vector3
    radius: float
    half_height: float = 0.0
    accent: int = 0
    sway: Vector3 = (0.0, 0.0, 0.0)
    roll: float = 0.0

    def at(self, frame: int) -> Thing:
        swing = math.sin(frame / _FRAMES_PER_RADIAN)
        x, y, z = (c + swing * s for c, s in zip(self.center, self.sway, strict=True))
        return replace(self, center=(x, y, z), roll=swing * self.sway[1] / self.radius)

    def pillar(self) -> Thing:
        """A cylinder round it, and round all that is stacked on it or under it and no wider."""
        return replace(self, half_height=2.0)

    def offsets(self, points: Array) -> Array:
        return points - np.array(self.center, np.float32)[:, None]

    def hits(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """The indices of the rays of unit length that meet it, and how far along."""
        axes = 2 if self.half_height else 3
        start = self.offsets(origins)
        o, d = start[:axes], directions[:axes]
        a, b = dot(d, d) + 1e-12, dot(o, d)
        discriminant = b * b - a * (dot(o, o) - self.radius**2)
        rays = np.flatnonzero(discriminant > 0)
        root = np.sqrt(discriminant[rays])
        enter, leave = (-b[rays] - root) / a[rays], (-b[rays] + root) / a[rays]
        if self.half_height:
            rise = nonzero(directions[2, rays])
            middle, half = -start[2, rays] / rise, self.half_height / np.abs(rise)
            enter, leave = np.maximum(enter, middle - half), np.minimum(leave, middle + half)
        met = (enter < leave) & (leave > 0)
        return rays[met], np.maximum(enter[met], 0)

    def normals(self, points: Array) -> Array:
        normals = self.offsets(points)
        if self.half_height:
            on_cap = np.abs(normals[2]) > self.half_height - 1e-4
            normals *= np.array([~on_cap, ~on_cap, on_cap])
        return unit(normals)

    def own_axes(self, points: Array) -> Array:
        """Points as its pattern sees them: a sphere leans, and turns as it rolls."""
        x, y, z = self.offsets(points) / self.radius
        if not self.half_height:
            c, s = math.cos(self.roll + 0.5), math.sin(self.roll + 0.5)
            y, z = c * y - s * z, s * y + c * z
            x, z = 0.92 * x + 0.39 * z, 0.92 * z - 0.39 * x
        return np.array([x, y, z])


def dot(a: Array, b: Array) -> Array:
    total: Array = a[0] * b[0]
    for i in range(1, len(a)):
        total += a[i] * b[i]
    return total


def unit(vectors: Array) -> Array:
    result: Array = vectors / np.sqrt(dot(vectors, vectors) + 1e-20)
    return result


def nonzero(values: Array) -> Array:
    """Values that are safe to divide by."""
    return np.where(np.abs(values) < 1e-9, np.float32(1e-9), values)


def furnish(seed: int) -> list[Thing]:
    """The things, each arrangement of them with an entity ID of its own, from 1."""
    random = np.random.default_rng(seed)
    things: list[Thing] = []

    def place(x: float, y: float, *parts: tuple[str, float, float], sway: float = 0.0) -> None:
        """Stack parts of (pattern, radius, height); those without a height are spheres."""
        entity, z = 1 + max((thing.entity for thing in things), default=0), FLOOR
        dx, dy = map(float, random.uniform(-0.2, 0.2, 2) * (seed != 0))
        for pattern, radius, height in parts:
            if pattern != "gap":
                center = (x + dx, y + dy, z + (height / 2 or radius))
                motion = (0.0, sway, 0.0) if z == FLOOR else (0.0, sway / 3, sway)
                things.append(
                    Thing(entity, pattern, center, radius, height / 2, entity + seed, motion)
                )
            z += height or 2 * radius

    def plinth(radius: float, height: float) -> list[tuple[str, float, float]]:
        slab = ("stone", 1.25 * radius, 0.05)
        return [slab, ("fluted", radius, height), slab]

    tree = [("zigzag", 0.24, 0.42), ("bark", 0.03, 0.75), ("leaves", 0.42, 0.0)]
    place(3.7, 0.05, *plinth(0.24, 0.5), ("marble", 0.36, 0.0))
    place(3.3, -1.15, *plinth(0.17, 0.28), ("dots", 0.22, 0.0))
    place(4.3, 1.75, *tree)
    place(3.15, 0.85, ("segments", 0.24, 0.0), sway=0.3)
    place(2.3, -0.42, ("gap", 0.0, 1.32), ("zigzag", 0.12, 0.0), sway=-0.1)
    place(4.9, -2.2, *tree)
    place(0.3, 3.2, *plinth(0.22, 0.7), ("marble", 0.33, 0.0))
    place(-0.4, -3.0, *tree)
    place(-2.7, 0.9, ("segments", 0.4, 0.0))
    return things
