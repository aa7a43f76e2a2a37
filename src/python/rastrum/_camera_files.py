"""Files of cameras, of transforms and of objects' poses."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arg
from . import _core
from ._arguments import Doubles, PathLike, Size
from ._cameras import Camera, Intrinsics, Lens
from ._errors import InvalidArgument, warn_of


class CameraSet(dict[str, Camera]):
    """A dict of cameras by name, with what else their file says.

    `applied_transform` leads to their world from the frame that the poses had first. `depth_scales` has, by name,
    the steps to a unit of the dataset's own depth images, as `save` takes them, if the file gives them.
    """

    def __init__(self, *items: Any, **named: Camera) -> None:
        super().__init__(*items, **named)
        self.applied_transform: Doubles = np.eye(4)
        self.depth_scales: dict[str, float] = {}


class ObjectPose(NamedTuple):
    """An object in one view: the number of its model, and the matrix from the model to the world."""

    object: int
    transform: Doubles


def _calibration(
    intrinsics: Intrinsics | ArrayLike | PathLike, size: Size | None, center: float, lens: Lens | None
) -> Camera:
    if isinstance(intrinsics, str | os.PathLike):
        camera = Camera(_core.load_intrinsics(arg.path("intrinsics", intrinsics), center))
        return Camera.from_intrinsics(camera.size, camera.intrinsics, lens or Lens())
    if size is None:
        raise InvalidArgument("intrinsics need a size")
    if not isinstance(intrinsics, Intrinsics):
        k = arg.checked("intrinsics", intrinsics, (4,), (5,), (3, 3))
        fx, fy, cx, cy, skew = k[(0, 1, 0, 1, 0), (0, 1, 2, 2, 1)] if k.ndim == 2 else (*k, 0)[:5]
        intrinsics = Intrinsics(fx, fy, cx, cy, skew, center)
    return Camera.from_intrinsics(size, intrinsics, lens or Lens())


def load_cameras(
    path: PathLike,
    *,
    size: Size | None = None,
    pixel_center: float | None = None,
    undo_applied_transform: bool = False,
    intrinsics: Intrinsics | ArrayLike | PathLike | None = None,
    lens: Lens | None = None,
    sensor: Literal["auto", "color", "depth"] = "auto",
) -> CameraSet:
    """Read a file of cameras, or find one in a project's folder.

    The formats are those of COLMAP, NeRF, nerfstudio, instant-ngp, Metashape, OpenSfM, Meshroom, MVSNet, Gaussian
    splatting, Open3D, ScanNet and BOP, and lists of poses. Returns the cameras in order, by their images' names
    without the extension. The names are the file's text: check them before you make paths of them.

    `size` is for files that give none, and `pixel_center` overrides the format's own. `undo_applied_transform` is for
    a mesh in COLMAP's frame with nerfstudio's cameras, or in the frame of a Metashape chunk. A list of poses needs
    `intrinsics`, and may have a `lens`: (fx, fy, cx, cy) or K with whole-number pixel centres, an `Intrinsics`, or
    Open3D's file. `sensor` chooses one of ScanNet's cameras.
    """
    center = None if pixel_center is None else arg.number("pixel_center", pixel_center)
    if lens is not None and intrinsics is None:
        raise InvalidArgument("a lens needs intrinsics")
    cameras, names, warnings, applied, depth_scales = _core.load_cameras(
        arg.path("path", path),
        None if size is None else arg.size(size),
        center,
        bool(undo_applied_transform),
        None if intrinsics is None else _calibration(intrinsics, size, center or 0, lens)._core,
        arg.choice("sensor", sensor, _core.Sensor),
    )
    named = CameraSet()
    for index, (name, camera) in enumerate(zip(names, cameras, strict=True)):
        if name in named:
            warnings.append(f"two views are named {name!r}; the later one is '{name}#{index}'")
        named[f"{name}#{index}" if name in named else name] = Camera(camera)
    named.applied_transform = arg.to_matrix(applied)
    named.depth_scales = dict(zip(named, depth_scales, strict=False))
    warn_of(warnings)
    return named


def load_transform(path: PathLike, cameras: CameraSet | None = None) -> Doubles:
    """What takes a model into the world of `cameras`, for `load`.

    The file has 12 or 16 numbers row by row, or is nerfstudio's dataparser_transforms.json, which is undone.
    """
    applied = np.eye(4) if cameras is None else arg.instance("cameras", cameras, CameraSet).applied_transform
    return arg.to_matrix(_core.load_transform(arg.path("path", path), arg.matrix("applied_transform", applied)))


def load_object_poses(path: PathLike, cameras: Mapping[str, Camera]) -> dict[str, list[ObjectPose]]:
    """Read BOP's scene_gt.json: for each of `cameras`, its objects in the file's order."""
    if not isinstance(cameras, Mapping):
        raise TypeError(f"cameras must be a dict of Camera by name, not {type(cameras).__name__}")
    views = _core.load_object_poses(
        arg.path("path", path),
        [arg.instance("camera", camera, Camera)._core for camera in cameras.values()],
        [arg.instance("name", name, str) for name in cameras],
    )
    return {
        name: [ObjectPose(number, arg.to_matrix(transform)) for number, transform in objects]
        for name, objects in zip(cameras, views, strict=True)
    }
