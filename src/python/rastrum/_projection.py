"""OpenGL-style matrices as 4x4 float64 arrays for column vectors. Angles are in radians."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arg
from . import _core
from ._arguments import Doubles, Size

ClipDepth: TypeAlias = Literal["minus_one_to_one", "zero_to_one", "one_to_minus_one", "one_to_zero"]


def clip_depth(depth: ClipDepth) -> _core.ClipDepth:
    return arg.choice("depth", depth, _core.ClipDepth)


def frustum(
    left: float, right: float, bottom: float, top: float, near: float, far: float, depth: ClipDepth = "minus_one_to_one"
) -> Doubles:
    """Perspective through a window on the near plane. `far` may be infinite.

    `depth` says where the near and the far plane land in normalised device coordinates (NDC).
    """
    box = arg.reals(left=left, right=right, bottom=bottom, top=top, near=near, far=far)
    return arg.to_matrix(_core.frustum(*box, clip_depth(depth)))


def orthographic(
    left: float, right: float, bottom: float, top: float, near: float, far: float, depth: ClipDepth = "minus_one_to_one"
) -> Doubles:
    """Parallel projection of a box."""
    box = arg.reals(left=left, right=right, bottom=bottom, top=top, near=near, far=far)
    return arg.to_matrix(_core.orthographic(*box, clip_depth(depth)))


def perspective(fov_y: float, aspect: float, near: float, far: float, depth: ClipDepth = "minus_one_to_one") -> Doubles:
    """Symmetric perspective by the vertical field of view. `aspect` is width over height."""
    values = arg.reals(fov_y=fov_y, aspect=aspect, near=near, far=far)
    return arg.to_matrix(_core.perspective(*values, clip_depth(depth)))


def perspective_horizontal(
    fov_x: float, aspect: float, near: float, far: float, depth: ClipDepth = "minus_one_to_one"
) -> Doubles:
    """Symmetric perspective by the horizontal field of view."""
    values = arg.reals(fov_x=fov_x, aspect=aspect, near=near, far=far)
    return arg.to_matrix(_core.perspective_horizontal(*values, clip_depth(depth)))


def look_at(eye: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 1, 0)) -> Doubles:
    """World to camera. Looking along `up` is allowed."""
    return arg.to_matrix(_core.look_at(arg.vector("eye", eye), arg.vector("target", target), arg.vector("up", up)))


def _operands(matrix: ArrayLike, points: ArrayLike, width: int = 3) -> tuple[list[float], Doubles]:
    return arg.flat("matrix", matrix, (4, 4)), arg.packed("points", points, np.float64, (..., width))


def shaped_like(points: ArrayLike, rows: Doubles) -> Doubles:
    return rows.reshape(*np.shape(points)[:-1], rows.shape[-1])


def project_to_clip(matrix: ArrayLike, points: ArrayLike) -> Doubles:
    """Points (..., 3) in clip space (..., 4)."""
    return shaped_like(points, _core.project_to_clip(*_operands(matrix, points)))


def project_to_ndc(matrix: ArrayLike, points: ArrayLike) -> Doubles:
    """Points (..., 3) in NDC; NaN for those that are not in front of a perspective camera."""
    return shaped_like(points, _core.project(*_operands(matrix, points), None))


def project_to_pixel(matrix: ArrayLike, size: Size, points: ArrayLike) -> Doubles:
    """Points (..., 3) as (u, v, NDC depth), with the image's top-left corner at (0, 0)."""
    return shaped_like(points, _core.project(*_operands(matrix, points), arg.size(size)))


def unproject_from_clip(matrix: ArrayLike, points: ArrayLike) -> Doubles:
    """The inverse of `project_to_clip`."""
    return shaped_like(points, _core.unproject_from_clip(*_operands(matrix, points, 4)))


def unproject_from_ndc(matrix: ArrayLike, points: ArrayLike) -> Doubles:
    """The inverse of `project_to_ndc`."""
    return shaped_like(points, _core.unproject(*_operands(matrix, points), None))


def unproject_from_pixel(matrix: ArrayLike, size: Size, points: ArrayLike) -> Doubles:
    """The inverse of `project_to_pixel`."""
    return shaped_like(points, _core.unproject(*_operands(matrix, points), arg.size(size)))


def project_bounds(
    matrix: ArrayLike, size: Size, box: ArrayLike, depth: ClipDepth = "minus_one_to_one"
) -> Doubles | None:
    """The pixel rectangle (min, max) around the visible part of a box (min, max); None if it cannot be seen."""
    corners = arg.checked("box", box, (2, 3)).ravel().tolist()
    rect = _core.project_bounds(arg.flat("matrix", matrix, (4, 4)), arg.size(size), corners, clip_depth(depth))
    return None if rect is None else np.reshape(rect, (2, 2))


def distance_from_ndc(projection: ArrayLike, ndc_depth: float) -> float:
    """The distance along the viewing axis that a projection maps to `ndc_depth`."""
    return _core.distance_from_ndc(arg.flat("projection", projection, (4, 4)), arg.number("ndc_depth", ndc_depth))


def depth_resolution(
    projection: ArrayLike,
    distance: float,
    format: Literal["unorm16", "unorm24", "float32"] = "unorm24",
    depth: ClipDepth = "minus_one_to_one",
) -> float:
    """The distance that one step of a graphics API's depth buffer spans at `distance`."""
    return _core.depth_resolution(
        arg.flat("projection", projection, (4, 4)),
        arg.number("distance", distance),
        arg.choice("format", format, _core.DepthFormat),
        clip_depth(depth),
    )
