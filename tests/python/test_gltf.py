import base64
import io
import json

import numpy as np
import pytest
from helpers import MODELS, assert_refused, head_on, write
from PIL import Image
from test_mesh_files import BLUE, GREEN, RED, TEXTURE, UNIT_SQUARE, WHITE

import rastrum

COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}


class Model:
    """A square from (0, 0) to (1, 1), for a test to change."""

    def __init__(self):
        self.data = b""
        self.root = {
            "asset": {"version": "2.0"},
            "bufferViews": [],
            "accessors": [],
            "nodes": [{"mesh": 0}],
            "scenes": [{"nodes": [0]}],
        }
        self.primitive = {
            "attributes": {"POSITION": self.accessor(UNIT_SQUARE, "f4")},
            "indices": self.accessor([0, 1, 2, 0, 2, 3], "u1"),
        }
        self.root["meshes"] = [{"primitives": [self.primitive]}]

    def view(self, data):
        self.root["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data)})
        self.data += data + bytes(-len(data) % 4)
        return len(self.root["bufferViews"]) - 1

    def accessor(self, values, dtype, **extra):
        array = np.array(values, dtype)
        kind = "SCALAR" if array.ndim == 1 else f"VEC{array.shape[1]}"
        self.root["accessors"].append(
            {
                "bufferView": self.view(array.tobytes()),
                "componentType": COMPONENTS[dtype],
                "count": len(array),
                "type": kind,
                **extra,
            }
        )
        return len(self.root["accessors"]) - 1

    def paint(self, texture=TEXTURE, sampler=None, reference=None, **material):
        picture = io.BytesIO()
        Image.fromarray(texture).save(picture, "PNG")
        self.primitive["attributes"]["TEXCOORD_0"] = self.accessor(
            [[0, 255], [255, 255], [255, 0], [0, 0]], "u1", normalized=True
        )
        self.primitive["material"] = 0
        self.root |= {
            "images": [{"bufferView": self.view(picture.getvalue()), "mimeType": "image/png"}],
            "samplers": [sampler or {}],
            "textures": [{"source": 0, "sampler": 0}],
            "materials": [
                {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, **(reference or {})}}, **material}
            ],
        }

    def save(self, uri=None):
        uri = uri or "data:application/gltf-buffer;base64," + base64.b64encode(self.data).decode()
        return write("model.gltf", json.dumps({"buffers": [{"byteLength": len(self.data), "uri": uri}], **self.root}))

    def load(self):
        return rastrum.load(self.save())


@pytest.fixture
def model():
    return Model()


def test_the_node_tree_becomes_instances(model):
    model.root["nodes"] = [
        {"translation": [10, 0, 0], "rotation": [0, 0, 0.5**0.5, 0.5**0.5], "scale": [2, 2, 2], "children": [1, 2]},
        {"mesh": 0},
        {"mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 3, 0, 0, 1]},
    ]
    scene = model.load()
    assert (scene.mesh_count, len(scene.instances), scene.triangle_count) == (1, 2, 4)
    np.testing.assert_allclose(scene.bounds, [[8, 0, 0], [10, 8, 0]], atol=1e-12)


@pytest.mark.parametrize(("mode", "expected"), [(5, [[0, 1, 2], [1, 3, 2]]), (6, [[1, 2, 0], [2, 3, 0]]), (0, [])])
def test_strips_fans_and_points(model, mode, expected):
    del model.primitive["indices"]
    model.primitive["mode"] = mode
    assert model.load().faces().tolist() == expected


def test_primitives_share_vertices_and_number_their_triangles_through(model):
    model.root["meshes"][0]["primitives"].append({**model.primitive, "indices": model.accessor([3, 2, 1], "u4")})
    scene = model.load()
    assert (scene.vertex_count, scene.faces().tolist()) == (4, [[0, 1, 2], [0, 2, 3], [3, 2, 1]])


def test_quantised_and_sparse_accessors(model):
    sparse = {
        "count": 1,
        "indices": {"bufferView": model.view(b"\2"), "componentType": 5121},
        "values": {"bufferView": model.view(np.int16([0, -32768, 0]).tobytes())},
    }
    model.primitive["attributes"]["POSITION"] = model.accessor(
        UNIT_SQUARE * 32767, "i2", normalized=True, sparse=sparse
    )
    model.root["extensionsRequired"] = ["KHR_mesh_quantization"]
    assert model.load().vertices().tolist() == [[0, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]]
    del model.root["accessors"][-1]["bufferView"]
    assert model.load().vertices().tolist() == [[0, 0, 0], [0, 0, 0], [0, -1, 0], [0, 0, 0]]


def test_colours_are_linear(model):
    model.primitive |= {"material": 0}
    model.primitive["attributes"]["COLOR_0"] = model.accessor([[1, 0.5, 1]] * 4, "f4")
    model.root["materials"] = [{"pbrMetallicRoughness": {"baseColorFactor": [0.5, 1, 0, 0.1]}}]
    assert head_on(model.load()).color[0, 0].tolist() == [188, 188, 0, 255]


@pytest.mark.parametrize(
    ("transform", "sampler", "expected"),
    [
        ({}, {}, [[RED, GREEN], [BLUE, WHITE]]),
        ({"offset": [0.5, 0]}, {}, [[GREEN, RED], [WHITE, BLUE]]),
        ({"offset": [0, 0.5]}, {"wrapT": 33071}, [[BLUE, WHITE], [BLUE, WHITE]]),
        ({"scale": [-1, 1]}, {"wrapS": 33648}, [[RED, GREEN], [BLUE, WHITE]]),
        ({"rotation": np.pi / 2}, {}, [[BLUE, RED], [WHITE, GREEN]]),
    ],
)
def test_texture_transforms_and_samplers(model, transform, sampler, expected):
    model.paint(sampler=sampler, reference={"extensions": {"KHR_texture_transform": transform}})
    assert head_on(model.load()).color.tolist() == expected


def test_an_alpha_mask_cuts_depth_even_without_textures(model):
    model.paint(np.array([[RED, [0] * 4]] * 2, np.uint8), alphaMode="MASK")
    assert head_on(rastrum.load(model.save(), textures=False), layers="mask").mask.tolist() == [[True, False]] * 2


def test_blending_and_glass(model):
    model.paint(np.array([[RED, [0, 0, 255, 64]]] * 2, np.uint8), alphaMode="BLEND")
    assert head_on(model.load()).color[0].tolist() == [RED, [224, 224, 255, 255]]
    assert head_on(rastrum.load(model.save(), textures=False), layers="mask").mask[0].tolist() == [True, False]
    model.paint(extensions={"KHR_materials_transmission": {"transmissionFactor": 1}})
    frame = head_on(model.load(), layers=("color", "mask"), background=(128, 128, 128))
    assert (frame.color[0].tolist(), frame.mask.all()) == ([[128, 0, 0, 255], [0, 128, 0, 255]], True)


def test_a_primitive_without_a_material_shows_both_sides(model):
    model.primitive["indices"] = model.accessor([0, 2, 1, 0, 3, 2], "u1")
    assert head_on(model.load(), layers="mask").mask.all()
    model.paint()
    assert not head_on(model.load(), layers="mask").mask.any()
    assert head_on(model.load(), layers="mask", cull="none").mask.all()


def test_each_node_poses_its_mesh(model):
    model.primitive["targets"] = [{"POSITION": model.accessor([[0, 0, z]] * 4, "f4")} for z in (1, 10)]
    model.root["meshes"][0]["weights"] = [0.5, 0]
    model.root["nodes"] = [{"mesh": 0, "weights": [1, 1]}, {"mesh": 0}, {"mesh": 0}]
    model.root["scenes"][0]["nodes"] = [0, 1, 2]
    scene = model.load()
    assert [scene.vertices(instance.mesh)[0, 2] for instance in scene.instances] == [11, 0.5, 0.5]
    assert scene.mesh_count == 2


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_skin_is_placed_by_its_joints_alone(model, mirror):
    model.paint()
    model.primitive["attributes"] |= {
        "JOINTS_0": model.accessor([[0, 1, 9, 9]] * 4, "u1"),
        "WEIGHTS_0": model.accessor([[1, 0, 0, 0], [0.5, 0.5, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0]], "f4"),
    }
    unbind = np.tile(np.eye(4), (2, 1, 1))
    unbind[1, 3, 2] = -1
    model.root["skins"] = [
        {"joints": [2, 3], "inverseBindMatrices": model.accessor(unbind.reshape(2, 16), "f4", type="MAT4")}
    ]
    top = {"children": [1, 2], "scale": [mirror, 1, 1], "translation": [int(mirror < 0), 0, 0]}
    model.root["nodes"] = [
        top,
        {"mesh": 0, "skin": 0, "translation": [50, 0, 0]},
        {"children": [3]},
        {"translation": [0, 0, 3]},
    ]
    scene = model.load()
    assert (scene.vertices()[:, 2].tolist(), scene.bounds.tolist()) == ([0, 1, 2, 0], [[0, 0, 0], [1, 1, 2]])
    assert head_on(scene, layers="mask").mask.all()


def test_gpu_instances_are_placed_within_their_node(model):
    turns = model.accessor([[0, 0, 0, 32767], [0, 0, 32767, 0]], "i2", normalized=True)
    attributes = {"ROTATION": turns, "SCALE": model.accessor([[1, 1, 1], [2, 3, 1]], "f4")}
    model.root["nodes"][0] |= {
        "translation": [0, 0, 4],
        "extensions": {"EXT_mesh_gpu_instancing": {"attributes": attributes}},
    }
    assert model.load().bounds.tolist() == [[-2, -3, 4], [1, 1, 4]]


def test_a_hidden_node_hides_its_children(model):
    model.root["nodes"] = [
        {"mesh": 0, "children": [1]},
        {"children": [2], "extensions": {"KHR_node_visibility": {"visible": False}}},
        {"mesh": 0},
    ]
    assert model.load().triangle_count == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda root: root.update(
                textures=[{"extensions": {"KHR_texture_basisu": {"source": 0}}}],
                extensionsRequired=["KHR_texture_basisu"],
            ),
            "KTX2",
        ),
        (lambda root: root["materials"][0].update(normalTexture={"index": 0}), "does not show normalTexture"),
        (lambda root: root["materials"][0].update(extensions={"KHR_materials_sheen": {}}), "KHR_materials_sheen"),
        (lambda root: root["materials"][0].update(doubleSided="yes"), "'doubleSided' is malformed"),
        (lambda root: root["materials"][0].update(emissiveFactor=[1, 1]), "'emissiveFactor' is malformed"),
        (lambda root: root["materials"][0].update(alphaMode="blend"), "'alphaMode' is malformed"),
        (lambda root: root.update(animations=[{}]), "animations are not played"),
    ],
)
def test_what_is_not_applied_is_named(model, change, cause):
    model.paint()
    change(model.root)
    with pytest.warns(rastrum.RastrumWarning, match=cause):
        assert head_on(model.load(), layers="mask").mask.all()


def test_external_buffers_and_encodings(model):
    write("my data.bin", model.data)
    path = model.save("my%20data.bin")
    path.write_bytes(path.read_text().encode("utf-16"))
    assert rastrum.load(path).triangle_count == 2


def test_draco_gives_the_uncompressed_picture():
    scenes = [
        rastrum.load(MODELS / "glTF2" / name)
        for name in ("2CylinderEngine-glTF-Binary/2CylinderEngine.glb", "draco/2CylinderEngine.gltf")
    ]
    camera = rastrum.frame_scene(rastrum.Camera.perspective((200, 150), 0.7), scenes[0])
    plain, packed = (rastrum.Renderer(scene).render(camera, "depth").depth for scene in scenes)
    assert np.isclose(packed, plain, rtol=1e-2)[plain > 0].mean() > 0.97


CHAIN = [{"children": [i + 1]} for i in range(5000)] + [{"mesh": 0}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.root.update(extensionsRequired=["EXT_unheard_of"]), "'EXT_unheard_of'"),
        (lambda m: m.root["bufferViews"][0].update(byteOffset="0"), "bufferViews/*/byteOffset"),
        (lambda m: m.root["accessors"][0].update(byteOffset=0.5), "accessors/*/byteOffset"),
        (lambda m: m.root["nodes"][0].update(scale=[2, 2]), "nodes/*/scale"),
        (lambda m: m.root.update(nodes=[{"children": [0]}]), "its own ancestor"),
        (lambda m: m.root.update(nodes=CHAIN), "limit of 1024"),
        (lambda m: m.root.update(nodes=[{"mesh": 7}]), "no mesh 7"),
        (lambda m: m.root["accessors"][0].update(count=2**40), "more than its buffer view holds"),
        (lambda m: m.root["accessors"][0].update(count=2**31, bufferView=-1), "has no data"),
        (lambda m: m.root["bufferViews"][0].update(byteOffset=2**33), "past its buffer"),
        (lambda m: m.primitive.update(indices=m.accessor([0, 1, 4], "u2")), "index 4"),
        (lambda m: m.primitive.update(indices="1"), "not valid glTF"),
        (lambda m: m.root.update(extras=json.loads("[" * 300 + "]" * 300)), "nested"),
    ],
)
def test_bad_models(model, change, cause):
    change(model)
    assert_refused(model.save(), cause)


@pytest.mark.parametrize(
    ("uri", "cause"), [("gone.bin", "not found"), ("http://example.com/a.bin", "URL"), ("../../outside.bin", "outside")]
)
def test_buffers_that_cannot_or_may_not_be_read(model, uri, cause):
    write("../../outside.bin", model.data)
    assert_refused(model.save(uri), cause)


def test_a_glb_cut_short():
    assert_refused(
        write("cut.glb", (MODELS / "glTF2/BoxTextured-glTF-Binary/BoxTextured.glb").read_bytes()[:-100]), "cut short"
    )
