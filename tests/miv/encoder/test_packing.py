import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from miv.encoder import Cluster
from miv.encoder.pack.clustering import find_clusters
from miv.encoder.pack.packing import MaxRectsPacker


def drawn(*rows):
    return np.array([[mark == "#" for mark in row] for row in rows], np.float32)


def boxes(clusters):
    return sorted((c.column, c.row, c.columns, c.rows) for c in clusters)


def blobs(seed, shape=(20, 30)):
    noise = ndimage.uniform_filter(np.random.default_rng(seed).random(shape), 3)
    return np.where(noise > 0.53, noise, 0).astype(np.float32)


def painted(clusters, shape):
    canvas = np.zeros(shape, np.float32)
    for c in clusters:
        canvas[c.row : c.row + c.rows, c.column : c.column + c.columns] += c.usefulness
    return canvas


def test_an_l_shape_is_cut_at_its_corner():
    clusters = find_clusters(0, drawn("#....", "#....", "#....", "#####"))
    assert sorted(c.usefulness.size for c in clusters) in ([3, 5], [4, 4])


def test_a_ring_is_opened_although_no_single_cut_pays():
    ring = np.ones((9, 9), np.float32)
    ring[1:-1, 1:-1] = 0
    assert sum(c.usefulness.size for c in find_clusters(0, ring)) == 32


def test_an_island_joins_the_cluster_around_it():
    lake = np.ones((12, 12), np.float32)
    lake[4:7, 4:7] = 0
    lake[5, 5] = 1
    assert boxes(find_clusters(0, lake)) == [(0, 0, 12, 12)]


@given(st.integers(0, 10_000))
@settings(max_examples=25)
def test_clusters_hold_each_block_once(seed):
    usefulness = blobs(seed)
    assert np.array_equal(painted(find_clusters(0, usefulness), usefulness.shape), usefulness)


@given(st.integers(0, 10_000), st.booleans(), st.booleans(), st.sampled_from([4, 9, 30]))
@settings(max_examples=30)
def test_every_placed_block_owns_its_place(seed, rotation, patch_in_patch, rows):
    usefulness = blobs(seed)
    atlases = [(12, rows), (12, rows)]
    placements = MaxRectsPacker(rotation, patch_in_patch)(find_clusters(0, usefulness), atlases)
    owners = np.full((2, rows, 12), -1)
    for index, place in enumerate(placements):  # As a decoder does it: later patches win.
        height, width = place.cluster.usefulness.shape[:: -1 if place.rotated else 1]
        owners[place.atlas, place.row : place.row + height, place.column :][:, :width] = index
    for index, place in enumerate(placements):
        used = place.cluster.usefulness.T if place.rotated else place.cluster.usefulness
        y, x = np.nonzero(used)
        assert (owners[place.atlas, y + place.row, x + place.column] == index).all()
        assert rotation or not place.rotated
    placed = painted([place.cluster for place in placements], usefulness.shape)
    assert ((placed == usefulness) | (placed == 0)).all()
    assert np.count_nonzero(placed) >= min(np.count_nonzero(usefulness), 0.7 * owners.size)


@pytest.mark.parametrize(("patch_in_patch", "count"), [(True, 2), (False, 1)])
def test_a_patch_goes_inside_a_hollow_one(patch_in_patch, count):
    clusters = [Cluster(0, 0, 0, 2 * drawn("###", "#.#", "###")), Cluster(1, 0, 0, drawn("#"))]
    assert len(MaxRectsPacker(patch_in_patch=patch_in_patch)(clusters, [(3, 3)])) == count


def test_a_tall_cluster_turns_to_fit():
    (placement,) = MaxRectsPacker()([Cluster(0, 0, 0, drawn("#", "#", "#"))], [(3, 1)])
    assert placement.rotated


def test_the_least_useful_are_dropped_and_basic_views_never():
    worth = [1, 5, np.inf, 2, 4]
    clusters = [Cluster(view, 0, 0, np.full((2, 2), w, np.float32)) for view, w in enumerate(worth)]
    assert sorted(p.cluster.view for p in MaxRectsPacker()(clusters, [(6, 2)])) == [1, 2, 4]


def test_hundreds_of_small_gaps_are_all_used():
    board = (np.indices((30, 30)).sum(axis=0) % 2).astype(np.float32)
    clusters = [Cluster(0, 0, 0, 2 * board), *(Cluster(1, k, 0, drawn("#")) for k in range(500))]
    assert len(MaxRectsPacker()(clusters, [(30, 30)])) == 1 + 450


def test_the_most_useful_clusters_go_into_the_first_atlas():
    sizes_and_worth = (4, 1), (2, 9), (3, 2), (2, 5)
    clusters = [
        Cluster(view, 0, 0, np.full((rows, 4), worth, np.float32))
        for view, (rows, worth) in enumerate(sizes_and_worth)
    ]
    placements = MaxRectsPacker()(clusters, [(4, 4), (4, 8)])
    assert {p.cluster.view for p in placements if p.atlas == 0} == {1, 3}
