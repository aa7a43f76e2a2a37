import struct

import numpy as np
import pytest
from helpers import assert_refused, write

import rastrum

POINTS = np.array([[500000.25, 5400000.5, 1.5], [500001.25, 5400000.5, -2.5], [500002.25, 5400000.5, 0.25]])
COLORS = np.array([[150, 100, 50], [0, 255, 7], [1, 2, 3]])
NORMALS = np.array([[0, 0, 1], [0.6, 0, -0.8], [-1, 0, 0]])


def assert_is_cloud(path, colors=COLORS, normals=None):
    scene = rastrum.load(path)
    np.testing.assert_array_equal(scene.vertices(), POINTS)
    middle = (*POINTS[1, :2], 0)
    camera = rastrum.Camera.orthographic((3, 1), -1.5, 1.5, -0.5, 0.5).look_at(np.add(middle, (0, 0, 9)), middle)
    frame = rastrum.Renderer(scene).render(camera, ("color", "normals"), shading="unlit")
    plain = np.tile([212, 197, 177], (3, 1))
    np.testing.assert_array_equal(frame.color[0, :, :3], plain if colors is None else colors)
    np.testing.assert_allclose(frame.normals[0], np.zeros((3, 3)) if normals is None else normals, atol=1e-6)


def rows(*columns, separator=" ", end="\n"):
    return "".join(separator.join(f"{value:.12g}" for value in row) + end for row in np.column_stack(columns))


@pytest.mark.parametrize("separator", [" ", "   ", "\t", ",", ", ", ";", " ; ", "|"])
@pytest.mark.parametrize("header", ["", "X Y Z R G B", "//X Y Z Red Green Blue", '"x" "y" "z" "r" "g" "b"'])
def test_any_separator_and_header(separator, header):
    text = header.replace(" ", separator) + "\n" + rows(POINTS, COLORS, separator=separator)
    assert_is_cloud(write("a.xyz", text))
    if "," not in separator:
        assert_is_cloud(write("a.xyz", text.replace(".", ",")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", ",,\n\n"])
def test_encodings_and_line_ends(encoding, end):
    text = f"# H\xf6he in m{end}" + rows(POINTS, COLORS, separator=",", end=end)
    assert_is_cloud(write("a.csv", text.encode(encoding)))


def test_other_formats_may_be_saved_as_txt():
    assert rastrum.load(write("a.txt", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n")).triangle_count == 1
    assert rastrum.load(write("a.txt", "g a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n" * 3)).triangle_count == 3


def test_columns_are_told_by_their_values_or_names():
    intensity, alpha = [-1200, 30, 7], [255] * 3
    assert_is_cloud(write("a.xyz", rows(POINTS)), None)
    assert_is_cloud(write("a.xyz", rows(POINTS, NORMALS)), None, NORMALS)
    assert_is_cloud(write("a.xyz", rows(POINTS, COLORS / 255)))
    assert_is_cloud(write("a.xyz", rows(POINTS, COLORS, alpha)))
    assert_is_cloud(write("a.txt", rows(POINTS, COLORS, NORMALS)), COLORS, NORMALS)
    assert_is_cloud(write("a.txt", rows(POINTS, NORMALS, COLORS)), COLORS, NORMALS)
    assert_is_cloud(
        write("a.csv", "id,b,g,r,X [m],Y [m],Z [m]\n" + rows([1, 2, 3], COLORS[:, ::-1] * 257, POINTS, separator=","))
    )
    scans = rows(POINTS, intensity, COLORS).splitlines()
    assert_is_cloud(write("a.pts", "\n".join(["2", *scans[:2], "1", scans[2]])))
    with pytest.warns(rastrum.RastrumWarning, match="counts 4 points, and holds 3"):
        rastrum.load(write("a.pts", "\n".join(["4", *scans])))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n4 5\n", "line 2: this row has 2 values"),
        ("1 2 3\n4 five 6\n", "line 2: 'five'"),
        ("1 2\n", "x, y and z"),
        ("words\n", "no rows"),
        ("1,2,3\n#N/A,5,6\n", "line 2: '#N/A,5,6'"),
        ("#REF!,1,2,3\n4,5,6,7\n", "spreadsheet's error"),
        ("1,250 2 3\n", "thousands"),
    ],
)
def test_bad_text(text, cause):
    assert_refused(write("a.xyz", text), cause)


PACKED = (COLORS @ [1 << 16, 1 << 8, 1]).astype("<u4")
FIELDS = [*POINTS.T.astype("<f8"), np.zeros((3, 4), "u1"), PACKED, *NORMALS.T.astype("<f4")]


def pcd(data, body, color_type="U", points=3):
    header = f"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z _ rgb normal_x normal_y normal_z\nSIZE 8 8 8 1 4 4 4 4\nTYPE F F F U {color_type} F F F\n"
    header += (
        f"COUNT 1 1 1 4 1 1 1 1\nWIDTH {points}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {points}\nDATA {data}\n"
    )
    return write("a.pcd", header.encode() + body)


def test_pcd_in_its_three_forms():
    assert_is_cloud(pcd("ascii", rows(*FIELDS).encode()), COLORS, NORMALS)
    assert_is_cloud(pcd("ascii", rows(*FIELDS[:4], PACKED.view("<f4"), *FIELDS[5:]).encode(), "F"), COLORS, NORMALS)
    records = b"".join(field[point].tobytes() for point in range(3) for field in FIELDS)
    assert_is_cloud(pcd("binary", records, "F"), COLORS, NORMALS)
    assert_refused(pcd("binary", records, points=4), "counts 4 points")

    def literal(data):
        return b"".join(bytes([len(data[i : i + 32]) - 1]) + data[i : i + 32] for i in range(0, len(data), 32))

    # The twelve bytes of padding are one zero, and a long copy of it.
    plain = b"".join(field.tobytes() for field in FIELDS)
    packed = literal(plain[:73]) + bytes([7 << 5, 2, 0]) + literal(plain[84:])
    sizes = struct.pack("<II", len(packed), len(plain))
    assert_is_cloud(pcd("binary_compressed", sizes + packed), COLORS, NORMALS)
    assert_refused(pcd("binary_compressed", sizes + b"\x3f\xff" + packed), "damaged")


def las(kind, length, color_offset, gain, count=3):
    header = bytearray(375 + 54)
    header[:4], header[24:26] = b"LASF", (1, 4 if kind > 5 else 2)
    struct.pack_into("<IIBHI", header, 96, len(header), 1, kind, length, 0 if kind > 5 else count)
    struct.pack_into("<6d", header, 131, 0.25, 0.5, 0.125, 500000, 5400000, 10)
    struct.pack_into("<Q", header, 247, count)
    records = np.zeros((3, length), "u1")
    records[:, :12] = ((POINTS - (500000, 5400000, 10)) / (0.25, 0.5, 0.125)).astype("<i4").view("u1")
    if color_offset:
        records[:, color_offset : color_offset + 6] = (COLORS * gain).astype("<u2").view("u1")
    return write("a.las", bytes(header) + records.tobytes())


@pytest.mark.parametrize(
    ("kind", "length", "color_offset", "gain"),
    [(1, 28, 0, 0), (2, 26, 20, 256), (3, 40, 28, 1), (3, 34, 28, 0), (7, 36, 30, 257)],
)
def test_las(kind, length, color_offset, gain):
    assert_is_cloud(las(kind, length, color_offset, gain), COLORS if gain else None)


def test_bad_las():
    assert_refused(las(128 + 3, 34, 28, 1), "this is LAZ")
    assert_refused(las(7, 36, 30, 1, 2**40), "more than the size of the file")
    assert_refused(las(3, 26, 20, 1), "shorter than their format")
