"""Pictures, metric depth, triangle ids and normals of very large meshes, on CUDA or the CPU."""

from . import _core
from ._camera_files import CameraSet, ObjectPose, load_cameras, load_object_poses, load_transform
from ._cameras import Camera, Intrinsics, Lens
from ._errors import DeviceError, Error, FileError, InvalidArgument, LimitError, RastrumWarning
from ._frames import DeviceArray, DeviceFrame, Frame, depth_to_points, interpolate, load_image, save
from ._framing import frame_scene, turntable
from ._lift import Lift
from ._projection import (
    depth_resolution,
    distance_from_ndc,
    frustum,
    look_at,
    orthographic,
    perspective,
    perspective_horizontal,
    project_bounds,
    project_to_clip,
    project_to_ndc,
    project_to_pixel,
    unproject_from_clip,
    unproject_from_ndc,
    unproject_from_pixel,
)
from ._renderer import DeviceInfo, Renderer, devices
from ._scenes import Instance, Material, Scene, load, prepare

__version__: str = _core.version()

__all__ = [
    "Camera",
    "CameraSet",
    "DeviceArray",
    "DeviceError",
    "DeviceFrame",
    "DeviceInfo",
    "Error",
    "FileError",
    "Frame",
    "Instance",
    "Intrinsics",
    "InvalidArgument",
    "Lens",
    "Lift",
    "LimitError",
    "Material",
    "ObjectPose",
    "RastrumWarning",
    "Renderer",
    "Scene",
    "depth_resolution",
    "depth_to_points",
    "devices",
    "distance_from_ndc",
    "frame_scene",
    "frustum",
    "interpolate",
    "load",
    "load_cameras",
    "load_image",
    "load_object_poses",
    "load_transform",
    "look_at",
    "orthographic",
    "perspective",
    "perspective_horizontal",
    "prepare",
    "project_bounds",
    "project_to_clip",
    "project_to_ndc",
    "project_to_pixel",
    "save",
    "turntable",
    "unproject_from_clip",
    "unproject_from_ndc",
    "unproject_from_pixel",
]

# Tracebacks, help() and pickles then give the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
