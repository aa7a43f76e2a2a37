"""Cameras, lenses and camera files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arg
from . import _core
from ._arguments import Doubles, Size
from ._errors import InvalidArgument
from ._projection import ClipDepth, clip_depth, shaped_like

_COEFFICIENTS = {"radial": 4, "divisor": 3, "tangential": 2, "prism": 4, "high_radial": 2}
_PARAMETERS = ("omega", "kappa", "alpha", "beta")


class Intrinsics(NamedTuple):
    """In pixels, with x right, y down and z forward: u = fx x/z + skew y/z + cx, v = fy y/z + cy.

    `pixel_center` is the coordinate of the top-left pixel's centre: 0.5 for COLMAP, 0 for OpenCV.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    skew: float = 0.0
    pixel_center: float = 0.5


@dataclass(frozen=True)
class Lens:
    """Lens distortion; the default is none. Missing coefficients are 0. docs/cameras.md has the formula."""

    model: Literal["perspective", "fisheye", "fov", "equirectangular", "division", "unified", "equisolid"] = (
        "perspective"
    )
    radial: Sequence[float] = (0.0, 0.0, 0.0, 0.0)
    divisor: Sequence[float] = (0.0, 0.0, 0.0)
    tangential: Sequence[float] = (0.0, 0.0)
    prism: Sequence[float] = (0.0, 0.0, 0.0, 0.0)
    omega: float = 0.0
    high_radial: Sequence[float] = (0.0, 0.0)
    sequential: bool = False
    kappa: float = 0.0
    alpha: float = 0.0
    beta: float = 1.0


def _core_lens(lens: Lens) -> _core.Lens:
    core = _core.Lens()
    core.model = arg.choice("model", arg.instance("lens", lens, Lens).model, _core.LensModel)
    core.sequential = bool(lens.sequential)
    for name in _PARAMETERS:
        setattr(core, name, arg.number(name, getattr(lens, name)))
    for name, most in _COEFFICIENTS.items():
        values = arg.flat(name, getattr(lens, name), (None,))
        if len(values) > most:
            raise InvalidArgument(f"{name} has at most {most} coefficients, not {len(values)}")
        setattr(core, name, values + [0.0] * (most - len(values)))
    return core


def _rotation(value: ArrayLike) -> list[float]:
    """A matrix, or OpenCV's rotation vector."""
    array = arg.checked("R", value, (3, 3), (3,), (3, 1), (1, 3)).astype(np.float64)
    if array.size == 3:
        cross = np.cross(np.eye(3), array.ravel())
        turns = np.linalg.norm(array) / np.pi
        array = np.eye(3) + np.sinc(turns) * cross + np.sinc(turns / 2) ** 2 / 2 * cross @ cross
    return arg.flat("R", array, (3, 3))


class Camera:
    """An image size (width, height), a projection and a pose. Its methods return changed copies.

    Make one with a class method. It is then at the origin, looks down -z with +y up, and cuts off nothing in
    front of it. Distances are in the scene's units, and angles in radians.
    """

    __slots__ = ("_core",)

    def __init__(self, core: _core.Camera) -> None:
        if not isinstance(core, _core.Camera):
            raise TypeError("make a Camera with Camera.perspective, Camera.from_opencv or another class method")
        self._core = core

    @classmethod
    def perspective(cls, size: Size, fov_y: float) -> Camera:
        """By the vertical field of view."""
        return cls(_core.Camera.perspective(arg.size(size), arg.number("fov_y", fov_y)))

    @classmethod
    def perspective_horizontal(cls, size: Size, fov_x: float) -> Camera:
        """By the horizontal field of view."""
        return cls(_core.Camera.perspective_horizontal(arg.size(size), arg.number("fov_x", fov_x)))

    @classmethod
    def frustum(
        cls, size: Size, left: float, right: float, bottom: float, top: float, near: float, far: float = math.inf
    ) -> Camera:
        """Through a window on the near plane, which also cuts off what is nearer."""
        box = arg.reals(left=left, right=right, bottom=bottom, top=top, near=near, far=far)
        return cls(_core.Camera.frustum(arg.size(size), *box))

    @classmethod
    def orthographic(cls, size: Size, left: float, right: float, bottom: float, top: float) -> Camera:
        """Parallel rays through a window."""
        return cls(
            _core.Camera.orthographic(arg.size(size), *arg.reals(left=left, right=right, bottom=bottom, top=top))
        )

    @classmethod
    def equirectangular(cls, size: Size) -> Camera:
        """A whole panorama, whose middle looks ahead. Its depth is the distance along each ray."""
        return cls(_core.Camera.equirectangular(arg.size(size)))

    @classmethod
    def from_intrinsics(cls, size: Size, intrinsics: Intrinsics | Sequence[float], lens: Lens | None = None) -> Camera:
        """From (fx, fy, cx, cy[, skew[, pixel_center]])."""
        values = Intrinsics(*arg.flat("intrinsics", intrinsics, (4,), (5,), (6,)))
        return cls(_core.Camera.from_intrinsics(arg.size(size), values, _core_lens(lens or Lens())))

    @classmethod
    def from_opencv(
        cls,
        K: ArrayLike,
        R: ArrayLike,
        t: ArrayLike,
        size: Size,
        distortion: ArrayLike | None = None,
        *,
        fisheye: bool = False,
    ) -> Camera:
        """OpenCV's calibration: whole-number pixel centres, and x_camera = R x_world + t.

        `R` is a matrix or a rotation vector. `distortion` is k1 k2 p1 p2 [k3 [k4 k5 k6 [s1 s2 s3 s4]]], or with
        `fisheye`, cv2.fisheye's k1 k2 k3 k4.
        """
        coefficients = (
            [0.0] * 4 if distortion is None else arg.flat("distortion", distortion, (None,), (1, None), (None, 1))
        )
        lens = _core.Lens.opencv(coefficients, bool(fisheye))
        return cls(
            _core.Camera.from_opencv(arg.size(size), arg.flat("K", K, (3, 3)), _rotation(R), arg.vector("t", t), lens)
        )

    @classmethod
    def from_colmap(cls, size: Size, model: str, parameters: ArrayLike) -> Camera:
        """One of COLMAP's models 0 to 17 by name, such as "SIMPLE_RADIAL", with its parameters in their order."""
        values = arg.flat("parameters", parameters, (None,))
        return cls(_core.Camera.from_colmap(arg.size(size), arg.instance("model", model, str), values))

    def look_at(self, eye: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 1, 0)) -> Camera:
        """At `eye`, looking at `target`."""
        return Camera(self._core.look_at(arg.vector("eye", eye), arg.vector("target", target), arg.vector("up", up)))

    def with_opengl_pose(self, camera_to_world: ArrayLike) -> Camera:
        """Placed by a matrix with OpenGL's axes: x right, y up, z backward."""
        return Camera(self._core.with_opengl_pose(arg.matrix("camera_to_world", camera_to_world)))

    def with_opencv_extrinsics(self, world_to_camera: ArrayLike) -> Camera:
        """Placed by a matrix with OpenCV's axes: x right, y down, z forward."""
        return Camera(self._core.with_opencv_extrinsics(arg.matrix("world_to_camera", world_to_camera)))

    def with_range(self, near: float, far: float = math.inf) -> Camera:
        """Showing only depths from `near` to `far`."""
        return Camera(self._core.with_range(*arg.reals(near=near, far=far)))

    def scaled(self, factor: float) -> Camera:
        """The same view at `factor` times the size, rounded to whole pixels."""
        return Camera(self._core.scaled(arg.number("factor", factor)))

    def resized(self, size: Size) -> Camera:
        """The same view, stretched over an image of another (width, height)."""
        return Camera(self._core.resized(arg.size(size)))

    def undistorted(self) -> Camera:
        """The same intrinsics without the lens."""
        return Camera(self._core.undistorted())

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        width, height = self._core.size()
        return width, height

    @property
    def is_orthographic(self) -> bool:
        """Whether its rays are parallel."""
        return self._core.is_orthographic()

    @property
    def is_panoramic(self) -> bool:
        """Whether it has no axis, so that depth is the distance along each ray."""
        return self._core.is_panoramic()

    @property
    def near(self) -> float:
        """The least depth that it shows."""
        return self._core.near()

    @property
    def far(self) -> float:
        """The greatest depth that it shows."""
        return self._core.far()

    @property
    def intrinsics(self) -> Intrinsics:
        """With pixel centres at 0.5. If it is orthographic, fx and fy are in pixels a unit."""
        return Intrinsics(*self._core.intrinsics())

    @property
    def lens(self) -> Lens:
        """Its distortion."""
        core: Any = self._core.lens()
        lists: dict[str, Any] = {name: tuple(getattr(core, name)) for name in _COEFFICIENTS}
        return Lens(core.model.name, **lists, **{name: getattr(core, name) for name in (*_PARAMETERS, "sequential")})

    @property
    def view_matrix(self) -> Doubles:
        """World to camera, with OpenGL's axes."""
        return arg.to_matrix(self._core.view_matrix())

    def projection_matrix(self, near: float, far: float, depth: ClipDepth = "minus_one_to_one") -> Doubles:
        """The matrix for this view without its lens, between the given planes."""
        return arg.to_matrix(self._core.projection_matrix(*arg.reals(near=near, far=far), clip_depth(depth)))

    def project(self, points: ArrayLike) -> Doubles:
        """World points (..., 3) as (u, v, depth), through the lens; NaN for those that have no image."""
        return shaped_like(points, self._core.project(arg.packed("points", points, np.float64, (..., 3))))

    def unproject(self, points: ArrayLike) -> Doubles:
        """The inverse of `project`; NaN where the lens has no ray."""
        return shaped_like(points, self._core.unproject(arg.packed("points", points, np.float64, (..., 3))))

    def ray(self, positions: ArrayLike) -> Doubles:
        """The unit directions (..., 3) in the world of image positions (..., 2); NaN where the lens has no ray."""
        flat = arg.packed("positions", positions, np.float64, (..., 2))
        return self._core.ray(flat).reshape(*flat.shape[:-1], 3)

    def __repr__(self) -> str:
        eye = ", ".join(f"{value:.6g}" for value in np.linalg.inv(self.view_matrix)[:3, 3])
        return f"<Camera {self.size[0]}x{self.size[1]} at ({eye})>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "size": self.size,
            "orthographic": self.is_orthographic,
            "intrinsics": tuple(self.intrinsics),
            "lens": vars(self.lens),
            "range": (self.near, self.far),
            "pose": np.linalg.inv(self.view_matrix).tolist(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        (width, height), (fx, fy, cx, cy, *_) = state["size"], state["intrinsics"]
        if state["orthographic"]:
            camera = Camera.orthographic(state["size"], -cx / fx, (width - cx) / fx, (cy - height) / fy, cy / fy)
        else:
            camera = Camera.from_intrinsics(state["size"], state["intrinsics"], Lens(**state["lens"]))
        self._core = camera.with_range(*state["range"]).with_opengl_pose(state["pose"])._core
