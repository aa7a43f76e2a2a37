"""rastrum.ops, against plain restatements in float64 and against closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import BUNNY

import rastrum
from rastrum import ops

RNG = np.random.default_rng
FILTERS = ["nearest", "linear", "linear-mipmap-nearest", "linear-mipmap-linear"]
QUAD = np.array([[0, 1, 2], [0, 2, 3]], np.int32)


def f32(values):
    return np.asarray(values, np.float32)


def noise(*shape, seed=0):
    return f32(RNG(seed).uniform(-1, 1, shape))


def flat(xy, z=0.0, w=1.0):
    """Clip positions of one view, from NDC."""
    xy = np.asarray(xy, float)
    return f32(np.column_stack([xy, np.broadcast_to(z, len(xy)), np.ones(len(xy))]) * np.reshape(w, (-1, 1)))[None]


def square(half=1.0, z=0.0):
    return flat(half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), z)


def grid_triangles(rows, columns, closed=False):
    index = np.arange(rows * columns).reshape(rows, columns)
    index = np.hstack([index, index[:, :1]]) if closed else index
    a, b, c, d = (part.ravel() for part in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]))
    return np.concatenate([np.stack([a, b, c], 1), np.stack([a, c, d], 1)]).astype(np.int32)


def soup(views=2, count=12, seed=1):
    """Large triangles, of which some pass the camera."""
    rng = RNG(seed)
    w = rng.uniform(-0.5, 3, (views, 3 * count, 1))
    pos = np.concatenate([rng.uniform(-2, 2, (views, 3 * count, 2)), w - 0.5, w], -1)
    return f32(pos), np.arange(3 * count, dtype=np.int32).reshape(-1, 3)


def restated(pos, tri, rast):
    """(u, v, z/w, du/dX, du/dY, dv/dX, dv/dY) of the covered pixels, by inverting each triangle's matrix."""
    view, row, column = np.nonzero(rast[..., 3])
    height, width = rast.shape[1:3]
    corners = pos.astype(float)[view[:, None], tri[rast[view, row, column, 3].astype(int) - 1]]
    inverse = np.linalg.inv(corners[..., [0, 1, 3]].transpose(0, 2, 1))
    ray = np.stack([(2 * column + 1) / width - 1, (2 * row + 1) / height - 1, np.ones(len(row))], 1)
    c = np.einsum("nij,nj->ni", inverse, ray)
    total = c.sum(1, keepdims=True)
    b = c / total
    dx, dy = (
        (inverse[..., k] - b * inverse[..., k].sum(1, keepdims=True)) / total * 2 / n
        for k, n in ((0, width), (1, height))
    )
    return np.stack([b[:, 0], b[:, 1], (c * corners[..., 2]).sum(1), dx[:, 0], dy[:, 0], dx[:, 1], dy[:, 1]], 1)


def slope(function, at, direction, step):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)


def dot(a, b):
    return np.vdot(np.asarray(a, float), np.asarray(b, float))


def test_the_conventions():
    rast, rast_db = ops.rasterize(flat([[-1, -1], [1, -1], [-1, 1]], z=0.25), [[0, 1, 2]], (4, 8))
    assert rast.shape == rast_db.shape == (1, 4, 8, 4)
    assert rast[0, 0, 0].tolist() == [1 - 1 / 16 - 1 / 8, 1 / 16, 0.25, 1]
    assert rast_db[0, 0, 0].tolist() == [-1 / 8, -1 / 4, 1 / 8, 0]
    assert (rast[0, ..., 3] > 0).sum(1).tolist() == [7, 5, 3, 1]
    assert not rast[0, 3, 7].any()
    assert not rast_db[0, 3, 7].any()


def test_barycentrics_and_depth_are_those_of_the_true_planes():
    pos, tri = soup()
    rast, rast_db = ops.rasterize(pos, tri, (50, 70))
    covered = rast[..., 3] > 0
    assert covered.mean() > 0.5
    actual, expected = np.hstack([rast[covered][:, :3], rast_db[covered]]), restated(pos, tri, rast)
    inside = np.minimum(expected[:, :2].min(1), 1 - expected[:, :2].sum(1)) > 0
    assert inside.mean() > 0.995
    np.testing.assert_allclose(actual[inside], expected[inside], rtol=1e-5, atol=1e-6)
    assert actual[:, :2].min() >= 0
    assert np.abs(actual[:, 2]).max() <= 1


@pytest.mark.parametrize("eye", [(0, 0.3, 3.2), (0.1, -0.3, 0.1)])
def test_it_sees_what_the_renderer_sees(eye):
    scene, size = rastrum.load(BUNNY), (320, 240)
    camera = rastrum.Camera.perspective(size, 0.9).with_range(0.05, 10).look_at(eye, (0, 0, 0))
    ids = rastrum.Renderer(scene, "cpu").render(camera, "ids", cull="none").ids
    matrix = rastrum.perspective(0.9, 4 / 3, 0.05, 10) @ rastrum.look_at(eye, (0, 0, 0))
    pos = f32(np.column_stack([scene.vertices(), np.ones(len(scene.vertices()))]) @ matrix.T)
    rast, _ = ops.rasterize(pos[None], scene.faces().astype(np.int32), size[::-1])
    assert (ids >= 0).mean() > 0.2
    assert (rast[0, ::-1, :, 3] - 1 == ids).mean() > 0.9995


def test_ranges_draw_parts_of_one_mesh_under_its_own_ids():
    pos, tri = soup(views=1)
    rast, _ = ops.rasterize(pos[0], tri, (20, 30), [[0, 12], [5, 4], [12, 0]])
    assert np.array_equal(rast[0], ops.rasterize(pos, tri, (20, 30))[0][0])
    part = ops.rasterize(pos, tri[5:9], (20, 30))[0][0]
    assert part.any()
    assert np.array_equal(rast[1, ..., 3], np.where(part[..., 3] > 0, part[..., 3] + 5, 0))
    assert not rast[2].any()


def test_peeling_drops_what_is_as_near_or_nearer():
    pos = np.concatenate([square(z=z) for z in (0.5, -0.25, 0.5, 1, 1.01)], 1)
    tri = np.concatenate([QUAD + 4 * i for i in range(5)])
    tri[4:6] = tri[4:6, ::-1]
    layers = [None]
    for _ in range(4):
        layers.append(ops.rasterize(pos, tri, (40, 40), previous=layers[-1])[0])
    assert [np.unique(layer[..., 2]).tolist() for layer in layers[1:]] == [[-0.25], [0.5], [1], [0]]
    assert np.unique(layers[2][..., 3]).tolist() == [1, 2]
    assert not layers[4].any()


@pytest.mark.parametrize("with_db", [False, True])
def test_gradients_of_positions(with_db):
    pos, tri = soup()
    rast, _ = ops.rasterize(pos, tri, (30, 41))
    grad_rast, grad_db = noise(*rast.shape, seed=2), noise(*rast.shape, seed=3) * 30
    grad = ops.rasterize_backward(pos, tri, rast, grad_rast, grad_db if with_db else None)
    covered = rast[..., 3] > 0
    weights = np.hstack([grad_rast[covered][:, :3] * [1, 1, 0], grad_db[covered] * with_db])
    assert not grad[..., 2].any()
    for seed in range(4):
        direction = noise(*pos.shape, seed=seed).astype(float)
        expected = slope(lambda at: dot(restated(at, tri, rast), weights), pos.astype(float), direction, 1e-7)
        assert dot(grad, direction) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("shape", [(36, 5), (1, 36, 5), (2, 36, 5)])
def test_interpolation_and_its_transposes(shape):
    pos, tri = soup()
    rast, rast_db = ops.rasterize(pos, tri, (21, 33))
    attr, own, listed = noise(*shape), RNG(0).integers(0, 36, tri.shape, np.int32), [4, 0, -1]
    out, out_da = ops.interpolate(attr, rast, own, rast_db, listed)
    corners = np.broadcast_to(attr, (2, 36, 5))[np.arange(2)[:, None, None, None], own[rast[..., 3].astype(int) - 1]]
    u, v = rast[..., :1], rast[..., 1:2]
    expected = (u * corners[..., 0, :] + v * corners[..., 1, :] + (1 - u - v) * corners[..., 2, :]) * (
        rast[..., 3:] > 0
    )
    np.testing.assert_allclose(out, expected, atol=1e-6)
    steps = (corners[..., :2, :] - corners[..., 2:, :])[..., listed]
    expected = np.einsum("bhwik,bhwid->bhwkd", steps, rast_db.reshape(2, 21, 33, 2, 2))
    np.testing.assert_allclose(out_da, expected.reshape(out_da.shape), atol=1e-6)

    g, g_da = noise(*out.shape, seed=1), noise(*out_da.shape, seed=2)
    of_attr, of_rast, of_db = ops.interpolate_backward(attr, rast, own, rast_db, listed, grad_out=g, grad_out_da=g_da)
    assert dot(of_attr, attr) == pytest.approx(dot(out, g) + dot(out_da, g_da), rel=1e-4)
    assert dot(of_db, rast_db) == pytest.approx(dot(out_da, g_da), rel=1e-4)
    move = noise(*rast.shape, seed=3) * f32([1, 1, 1, 0])
    assert dot(of_rast, move) == pytest.approx(dot(ops.interpolate(attr, rast + move, own)[0] - out, g), rel=1e-4)
    assert ops.interpolate(attr, rast, own)[1].shape == (2, 21, 33, 0)
    assert ops.interpolate(attr, rast, own, rast_db, "all")[1].shape == (2, 21, 33, 10)
    assert np.array_equal(ops.interpolate(np.ones_like(attr), rast, own)[0][..., 0], rast[..., 3] > 0)


def test_a_sum_errs_only_by_the_rounding_of_its_terms():
    rast, _ = ops.rasterize(square(), QUAD[:1], (256, 256))
    g = noise(1, 256, 256, 16) + f32(np.arange(16) % 2)
    terms = rast[0, ..., :2, None].astype(float) * g[0, :, :, None]
    error = ops.interpolate_backward(noise(4, 16), rast, QUAD[:1], grad_out=g)[0][:2] - terms.sum((0, 1))
    assert (abs(error) < 2**-24 * (4 * np.sqrt((terms**2).sum((0, 1))) + abs(terms.sum((0, 1))))).all()


def test_sums_keep_faint_gradients_and_pass_on_what_is_not_finite():
    rast, _ = ops.rasterize(square(), QUAD[:1], (256, 256))
    # Each term then fits a float, and their sum does not.
    rast[..., :2] = np.round(rast[..., :2] * 2**9) / 2**9
    g = np.round(noise(1, 256, 256, 8) * 2**10) * f32([2.0**-126, 1, 2.0**90, 1, 1, 1, 1, 0])
    g[0, 5, 200, 3:] = np.inf, -np.inf, np.nan, np.inf, 0
    g[0, 9, 100, 6], g[..., 7] = -np.inf, 3e38
    grad = ops.interpolate_backward(noise(4, 8), rast, QUAD[:1], grad_out=g)[0]
    expected = np.einsum("bhwi,bhwc->ic", rast[..., :2].astype(float), g[..., :3].astype(float))
    np.testing.assert_allclose(grad[:2, :3], expected, rtol=1e-7)
    np.testing.assert_array_equal(grad[:3, 3:], [[np.inf, -np.inf, np.nan, np.nan, np.inf]] * 3)
    assert not grad[3].any()


@pytest.mark.parametrize(
    ("boundary", "linear", "nearest"),
    [
        ("wrap", [2.5, 1, 1.5, 3.25, 1], [1, 1, 2, 4, 1]),
        ("clamp", [1, 1, 1.5, 1, 4], [1, 1, 2, 1, 4]),
        ("zero", [0.5, 1, 1.5, 0.25, 0], [1, 1, 2, 0, 0]),
    ],
)
def test_boundaries(boundary, linear, nearest):
    tex, u = f32([1, 2, 3, 4]).reshape(1, 1, 4, 1), [0, 1 / 8, 1 / 4, -1 / 16, 7 + 1 / 8]
    uv = f32([[x, 0.5] for x in u])[None, None]
    for mode, expected in (("linear", linear), ("nearest", nearest)):
        assert ops.texture(tex, uv, filter_mode=mode, boundary_mode=boundary).ravel().tolist() == expected
        turned = ops.texture(tex.swapaxes(1, 2), uv[..., ::-1], filter_mode=mode, boundary_mode=boundary)
        assert turned.ravel().tolist() == expected


def test_the_level_follows_the_long_axis_of_a_pixel():
    levels = [np.full((1, 16 >> i, 32 >> i, 1), i, np.float32) for i in range(5)]
    uv, uv_da = noise(1, 9, 9, 2), noise(1, 9, 9, 4, seed=1) * f32(np.geomspace(1e-3, 2, 9))[:, None]
    longest = np.linalg.norm(uv_da.reshape(-1, 2, 2) * [[32], [16]], 2, axis=(1, 2))
    level = np.clip(np.log2(longest) + 0.25, 0, 4)
    bias = np.full((1, 9, 9), 0.25, np.float32)
    np.testing.assert_allclose(ops.texture(levels[0], uv, uv_da, bias, levels[1:]).ravel(), level, atol=1e-5)
    nearest = ops.texture(levels[0], uv, uv_da, bias, levels[1:], "linear-mipmap-nearest", max_mip_level=3)
    np.testing.assert_allclose(nearest.ravel(), np.minimum(level.round(), 3), atol=1e-5)
    np.testing.assert_allclose(ops.texture(levels[0], uv, None, bias, levels[1:]), 0.25, atol=1e-6)


def test_levels_average_areas_at_any_size():
    tex = noise(2, 12, 7, 3)
    levels = ops.texture_construct_mip(tex).levels
    assert [level.shape[1:3] for level in levels] == [(6, 3), (3, 1), (1, 1)]
    np.testing.assert_allclose(levels[0], np.repeat(tex, 3, 2).reshape(2, 6, 2, 3, 7, 3).mean((2, 4)), atol=1e-6)
    np.testing.assert_allclose(levels[-1][:, 0, 0], tex.mean((1, 2)), atol=1e-6)


def test_a_cube_map_is_opengls_and_has_no_seams():
    t, s = np.meshgrid(*[(np.arange(16) + 0.5) / 8 - 1] * 2, indexing="ij")
    one = np.ones_like(s)
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    directions = f32(np.moveaxis(faces, 1, -1))
    tex = noise(1, 6, 16, 16, 2)
    for mode in ("nearest", "linear"):
        np.testing.assert_allclose(ops.texture(tex, directions * 3, None, None, None, mode, "cube"), tex[0], atol=1e-5)
    # Around points on the edges and at the corners.
    places = f32(np.where(RNG(0).random((1, 1, 500, 3)) < 0.7, np.sign(noise(1, 1, 500, 3)), noise(500, 3, seed=1)))
    here, near = (ops.texture(tex, places + noise(500, 3, seed=i) * f32(1e-5), boundary_mode="cube") for i in (2, 3))
    np.testing.assert_allclose(here, near, atol=1e-3)
    np.testing.assert_allclose(ops.texture(np.ones_like(tex), places, boundary_mode="cube"), 1, atol=1e-6)


@pytest.mark.parametrize("boundary", ["wrap", "clamp", "zero", "cube"])
@pytest.mark.parametrize("mode", FILTERS)
def test_gradients_of_a_texture_lookup(mode, boundary):
    n = 3 if boundary == "cube" else 2
    tex = noise(1, 6, 6, 6, 2) if n == 3 else noise(2, 6, 10, 2)
    places = [
        noise(2, 20, 20, n, seed=1) * f32(1.2),
        noise(2, 20, 20, 2 * n, seed=2) * f32(0.4),
        noise(2, 20, 20, seed=3),
    ]
    modes = {"filter_mode": mode, "boundary_mode": boundary}
    out = ops.texture(tex, *places, **modes)
    g = noise(*out.shape, seed=4)
    grad = ops.texture_backward(tex, *places, **modes, grad_out=g)
    assert dot(grad.tex, tex) == pytest.approx(dot(out, g), rel=1e-4)
    for i, actual in enumerate(grad[1:4] if "mipmap" in mode else grad[1:2]):
        direction = noise(*places[i].shape, seed=5)

        def losses(at, i=i):
            return (ops.texture(tex, *places[:i], at, *places[i + 1 :], **modes) * g).sum(-1)

        expected = slope(losses, places[i], direction, f32(5e-4))
        # A few pixels step over a texel's or a level's edge.
        close = np.isclose((actual * direction).reshape(2, 20, 20, -1).sum(-1), expected, rtol=0.01, atol=2e-3)
        assert close.mean() > 0.97
        assert actual.any() == (mode == "linear-mipmap-linear" or (i == 0 and mode != "nearest"))


def test_listed_levels_get_their_own_gradients():
    tex, mip = noise(1, 4, 4, 1), [noise(1, 2, 2, 1, seed=1), noise(1, 1, 1, 1, seed=2)]
    uv, bias, g = noise(1, 5, 5, 2), np.full((1, 5, 5), 1.25, np.float32), np.ones((1, 5, 5, 1), np.float32)
    grad = ops.texture_backward(tex, uv, None, bias, mip, grad_out=g)
    assert [level.sum() for level in (grad.tex, *grad.mip)] == pytest.approx([0, 25 * 0.75, 25 * 0.25])
    grad = ops.texture_backward(tex, uv, None, bias, ops.texture_construct_mip(tex), grad_out=g)
    assert (grad.tex.sum(), grad.mip) == (pytest.approx(25), None)


def test_an_edge_is_blended_by_its_coverage():
    pos = flat([[-0.55, -2], [0.3, -2], [0.3, 2], [-0.55, 2]])
    for turned in (False, True):
        pos = pos[..., [1, 0, 2, 3]] if turned else pos
        rast, _ = ops.rasterize(pos, QUAD, (8, 8))
        out = ops.antialias(f32(rast[..., 3:] > 0), rast, pos, QUAD)[0, ..., 0]
        np.testing.assert_allclose(out.T if turned else out, [[0, 0.2, 1, 1, 1, 0.2, 0, 0]] * 8, atol=1 / 256)


@pytest.mark.parametrize("behind", [False, True])
def test_gradients_of_long_silhouettes_are_those_of_the_blend(behind):
    pos = f32([[[-1.1, -0.9, 0, 1.5], [1.7, -0.3, 0, 2], [0.1, 0.8, 0, -0.4 if behind else 1]]])
    rast, _ = ops.rasterize(pos, QUAD[:1], (384, 512))
    color, g = noise(1, 384, 512, 2) + 3 * rast[..., 3:], noise(1, 384, 512, 2, seed=1) / 8 + 1
    of_color, of_pos = ops.antialias_backward(color, rast, pos, QUAD[:1], grad_out=g)
    assert dot(of_color, color) == pytest.approx(dot(ops.antialias(color, rast, pos, QUAD[:1]), g), rel=1e-6)
    assert np.array_equal(ops.antialias_backward(color, rast, pos, QUAD[:1], None, 4, grad_out=g)[1], 4 * of_pos)

    def area(at):
        return (ops.rasterize(f32(at), QUAD[:1], (384 * 4, 512 * 4))[0][..., 3] > 0).sum() / 4**2

    mask = rast[..., 3:].copy()
    of_area = ops.antialias_backward(mask, rast, pos, QUAD[:1], grad_out=np.ones_like(mask))[1]
    expected = [[slope(area, pos, np.eye(12)[4 * i + k].reshape(3, 4), 0.01) for k in (0, 1, 3)] for i in range(3)]
    np.testing.assert_allclose(of_area[0][:, [0, 1, 3]], expected, atol=0.03 * np.abs(expected).max())


def round_thing(kind, pixels, radius=40.3):
    """Unit offsets in x, y and z, and triangles about so many pixels long."""
    rings, spokes = max(int(radius / pixels), 2), max(int(2 * np.pi * radius / pixels), 24)
    if kind == "ball":  # its pole leans, so that no ring is its outline
        polar, angle = np.meshgrid(
            np.linspace(0, np.pi, 3 * rings + 9), np.arange(spokes) * 2 * np.pi / spokes, indexing="ij"
        )
        x, y, z = np.sin(polar) * np.cos(angle), np.sin(polar) * np.sin(angle), np.cos(polar)
        points = np.stack([x, 0.8 * y + 0.6 * z, 0.8 * z - 0.6 * y], -1)
    else:
        r, angle = np.meshgrid(
            np.linspace(0, 1, rings + 1), np.arange(spokes) * 2 * np.pi / spokes + 0.1, indexing="ij"
        )
        points = np.stack([r * np.cos(angle), r * np.sin(angle), 0 * r], -1)
    tri = grid_triangles(*points.shape[:2], closed=True)
    points = points.reshape(-1, 3)
    if kind == "unwelded disc":
        return points[tri.ravel()], np.arange(tri.size, dtype=np.int32).reshape(-1, 3)
    return points, tri


def area_gradient_ratio(kind, pixels, has_wall, radius=40.3):
    offsets, tri = round_thing(kind, pixels, radius)
    count = len(offsets)
    pos = flat(offsets[:, :2] * radius / 64 + [0.013, -0.021], offsets[:, 2] * 0.1, 2)
    if has_wall:
        side = int(128 / pixels) + 2
        xy = np.stack(np.meshgrid(*[np.linspace(-1.01, 1.01, side)] * 2), -1).reshape(-1, 2)
        pos = np.concatenate([pos, flat(xy, 0.5 + 0.1 * xy[:, 0], 3)], 1)
        tri = np.concatenate([tri, grid_triangles(side, side) + count])
    rast, _ = ops.rasterize(pos, tri, (128, 128))
    mask, _ = ops.interpolate(f32(np.arange(pos.shape[1]) < count)[:, None], rast, tri)
    grad = ops.antialias_backward(mask, rast, pos, tri, grad_out=np.ones_like(mask))[1]
    assert not grad[0, count:].any()
    return dot(grad[0, :count, :2], offsets[:, :2] * 2 / 64) / (2 * np.pi * radius)


@pytest.mark.parametrize("has_wall", [False, True])
@pytest.mark.parametrize("pixels", [16, 8, 4, 2, 1, 0.5, 0.2])
@pytest.mark.parametrize("kind", ["disc", "ball", "unwelded disc"])
def test_the_gradient_of_area_by_radius_holds_at_every_density(kind, pixels, has_wall):
    # Unwelded, a walk may stop at an inner edge just short of the outline.
    assert area_gradient_ratio(kind, pixels, has_wall) == pytest.approx(1, abs=0.05 if "unwelded" in kind else 0.03)


def test_seams_and_intersections_are_no_silhouettes():
    split = square()[:, QUAD.ravel()], np.arange(6, dtype=np.int32).reshape(2, 3)
    crossing = (
        np.concatenate([square(2), square(2, z=np.array([-0.5, 0.4, 0.5, -0.4]))], 1),
        np.vstack([QUAD, QUAD + 4]),
    )
    for pos, tri in (split, crossing):
        rast, _ = ops.rasterize(pos, tri, (17, 22))
        color = noise(1, 17, 22, 1)
        assert len(np.unique(rast[..., 3])) == len(tri)
        assert np.array_equal(ops.antialias(color, rast, pos, tri), color)
        assert not ops.antialias_backward(color, rast, pos, tri, grad_out=color)[1].any()


def test_an_edge_of_three_triangles_is_open():
    tri = [[0, 1, 2], [2, 1, 3], [3, 1, 4], [1, 3, 5], [2, 2, 1]]
    assert ops.antialias_construct_topology_hash(tri).twins.tolist() == [[5, -1, -1], [-1, -1, 0]] + [[-1] * 3] * 3


def test_empty_arrays_give_empty_pictures():
    for pos, tri in ((np.zeros((1, 0, 4), np.float32), QUAD[:0]), (square()[:0], QUAD)):
        rast, _ = ops.rasterize(pos, tri, (3, 5))
        color = ops.antialias(ops.interpolate(pos, rast, tri)[0], rast, pos, tri)
        assert color.shape == (len(pos), 3, 5, 4)
        assert not color.any()
        assert ops.rasterize_backward(pos, tri, rast, rast).shape == pos.shape


def test_what_is_not_finite_draws_and_reads_nothing():
    for value in (np.nan, np.inf):
        for axis in range(4):
            pos = square()
            pos[0, 1, axis] = value
            assert np.unique(ops.rasterize(pos, QUAD, (9, 9))[0][..., 3]).tolist() == [0, 2]
        assert not ops.texture(noise(1, 2, 2, 1), f32([[[[value, 0]]]])).any()
    assert not ops.texture(noise(1, 6, 2, 2, 1), np.zeros((1, 1, 1, 3), np.float32), boundary_mode="cube").any()


POS, TEX, UV = square(), noise(1, 4, 4, 3), noise(1, 2, 2, 2)
RAST = np.zeros((1, 2, 2, 4), np.float32)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: ops.rasterize(POS[..., :3], QUAD, (2, 2)), ValueError, r"pos must .* \(B, V, 4\), not \(1, 4, 3\)"),
        (lambda: ops.rasterize(POS[0], QUAD, (2, 2)), ValueError, "pos .* unless ranges"),
        (lambda: ops.rasterize(POS, QUAD, (2, 2), [[0, 1]]), ValueError, "with ranges, pos"),
        (lambda: ops.rasterize(POS[0], QUAD, (2, 2), [[1, 2]]), ValueError, r"ranges holds \(1, 2\), but tri has 2"),
        (lambda: ops.rasterize(POS.astype(float), QUAD, (2, 2)), TypeError, "pos must be float32, not float64"),
        (lambda: ops.rasterize(POS, QUAD.astype(np.int64), (2, 2)), TypeError, "tri must be int32"),
        (lambda: ops.rasterize(POS, QUAD + 1, (2, 2)), ValueError, "tri holds the index 4, but there are 4"),
        (lambda: ops.rasterize(POS, QUAD - 1, (2, 2)), ValueError, "tri holds the index -1"),
        (lambda: ops.rasterize(POS, QUAD, (2, 0)), ValueError, "resolution"),
        (lambda: ops.rasterize(POS, QUAD, (2, 40000)), rastrum.LimitError, "resolution"),
        (lambda: ops.rasterize(POS, np.zeros((2**24 + 1, 3), np.int32), (2, 2)), rastrum.LimitError, "ids .* floats"),
        (lambda: ops.interpolate(POS[0, :3], RAST, QUAD), ValueError, "tri holds the index 3"),
        (lambda: ops.interpolate(noise(2, 4, 1), RAST, QUAD), ValueError, "attr must"),
        (lambda: ops.interpolate(POS, RAST[0], QUAD), ValueError, "rast must"),
        (lambda: ops.interpolate(POS, RAST, QUAD, None, "all"), ValueError, "diff_attrs needs rast_db"),
        (lambda: ops.interpolate(POS, RAST, QUAD, RAST, [4]), ValueError, "diff_attrs holds 4"),
        (lambda: ops.texture(TEX[0], UV), ValueError, "tex must"),
        (lambda: ops.texture(TEX[:, :0], UV), ValueError, "tex has no texels"),
        (lambda: ops.texture(TEX, UV, boundary_mode="cube"), ValueError, "for a cube map, uv"),
        (lambda: ops.texture(TEX, UV, UV), ValueError, "uv_da must"),
        (lambda: ops.texture(TEX, UV, RAST, mip=[TEX]), ValueError, r"mip level 1 must .* \(1, 2, 2, 3\)"),
        (lambda: ops.texture(TEX, UV, filter_mode="cubic"), ValueError, "filter_mode"),
        (lambda: ops.texture(TEX, UV, filter_mode=FILTERS[3]), ValueError, "needs uv_da or mip_level_bias"),
        (lambda: ops.antialias(TEX, RAST, POS, QUAD), ValueError, "color must"),
        (lambda: ops.antialias(UV, RAST, POS, QUAD, ops.Topology(QUAD[:1])), ValueError, "the topology must"),
    ],
)
def test_errors_name_the_argument(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_importing_rastrum_does_not_import_torch():
    code = "import sys; sys.path[:0] = sys.argv[1:]; sys.modules['torch'] = None; import rastrum, rastrum.ops"
    subprocess.run([sys.executable, "-c", code, rastrum.__path__[0] + "/.."], check=True)
