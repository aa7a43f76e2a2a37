"""Cameras that look at a whole scene."""

from numpy.typing import ArrayLike

from . import _arguments as arg
from . import _core
from ._cameras import Camera
from ._scenes import Scene


def frame_scene(camera: Camera, scene: Scene, up: ArrayLike = (0, 1, 0)) -> Camera:
    """`camera`, moved to where the whole scene fills its picture from a three-quarter view."""
    core = arg.instance("camera", camera, Camera)._core
    return Camera(_core.frame_scene(core, arg.instance("scene", scene, Scene)._core, arg.vector("up", up)))


def turntable(camera: Camera, count: int, around: Scene | ArrayLike, up: ArrayLike = (0, 1, 0)) -> list[Camera]:
    """`count` cameras on a circle about the axis `up`.

    Around a point, the first is `camera` itself. Around a scene, each shows all of it.
    """
    core, views, axis = arg.instance("camera", camera, Camera)._core, arg.integer("count", count), arg.vector("up", up)
    if isinstance(around, Scene):
        return [Camera(each) for each in _core.turntable_around(core, views, around._core, axis)]
    return [Camera(each) for each in _core.turntable(core, views, arg.vector("around", around), axis)]
