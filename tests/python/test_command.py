import json
import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import cv2
import numpy as np
import OpenEXR
import pytest
from helpers import BUILD, BUNNY, FACES, LAYERS, PYRAMID, VERTICES, binary_ply, files_here, run, write
from PIL import Image
from test_cameras import OPENGL_POSE, transforms

import rastrum

SMALL = ("--size", "64x48")
EVERY_OUTPUT = [word for layer in LAYERS for word in (f"--{layer}", f"{layer}.npy")]


def depth_with(*flags):
    run("render", PYRAMID, *SMALL, "--depth", "d.npy", *flags)
    return np.load("d.npy")


def test_the_bunny_end_to_end():
    done = run("render", BUNNY, "-o", "bunny.png", "--depth", "d.npy", "--ids", "i.npy")
    assert done.stdout == ""
    assert "drawing on c" in done.stderr
    depth, ids, picture = np.load("d.npy"), np.load("i.npy"), np.array(Image.open("bunny.png"))
    assert (depth.dtype, ids.dtype, depth.shape, picture.shape) == (np.float32, np.int32, (1080, 1920), (1080, 1920, 4))
    np.testing.assert_array_equal(depth > 0, ids >= 0)
    rows, columns = np.nonzero(depth)
    assert 0.85 < np.ptp(rows) / 1080 < 0.9
    assert abs(rows.min() + rows.max() - 1080) < 3
    assert abs(columns.min() + columns.max() - 1920) < 0.02 * 1920


def test_emulated_cuda_writes_the_same_files():
    if not (BUILD / "tests/rastrum-emulated").exists():
        pytest.skip("the emulator was not built")
    flags = ("render", BUNNY, "--size", "320x180", *EVERY_OUTPUT)
    run(*flags, "--device", "cpu")
    expected = [Path(f"{layer}.npy").read_bytes() for layer in LAYERS]
    assert "cuda:1" in run(*flags, "--device", "cuda:1", program="tests/rastrum-emulated").stderr
    assert [Path(f"{layer}.npy").read_bytes() for layer in LAYERS] == expected
    report = json.loads(run("bench", PYRAMID, *SMALL, "--frames", 1, "--json", program="tests/rastrum-emulated").stdout)
    assert {"raster", "resolve", "copy back"} < report["stages_ms"].keys()


def test_bench_takes_a_choice_of_layers():
    assert json.loads(run("bench", PYRAMID, *SMALL, "--layers", "color,normals", "--json").stdout)["frame_ms"] > 0
    refusal = run("bench", PYRAMID, "--layers", "depth,colour", status=2).stderr
    assert "--layers: expected one of color, depth, ids," in refusal
    assert "'colour'" in refusal


def test_reports():
    info = json.loads(run("info", PYRAMID, PYRAMID, "--json").stdout)
    assert info == {"vertices": 10, "triangles": 12, "meshes": 2, "instances": 2, "bounds": [[-1, -0.5, -1], [1, 1, 1]]}
    bench = json.loads(run("bench", PYRAMID, *SMALL, "--frames", 3, "--json").stdout)
    assert {"device", "triangles", "load_ms", "prepare_ms", "frame_ms"} < bench.keys()
    assert run("devices").stdout.startswith("cpu")
    assert "42 of 42 cases passed" in run("selftest", "--device", "cpu").stdout
    assert "--depth-scale" in run("render", "--help").stdout


@pytest.mark.parametrize(("program", "device"), [("rastrum", "cpu"), ("tests/rastrum-emulated", "cuda")])
def test_a_report_has_every_case_and_times_every_scene(program, device):
    if not (BUILD / program).exists():
        pytest.skip("the emulator was not built")
    done = run("selftest", "--device", device, "--report", "out/report.md", "--scale", 0.03, program=program)
    assert "the report is out/report.md" in done.stdout
    assert ("CUDA tensors were not tried" in done.stdout) == (device == "cuda")
    report = Path("out/report.md").read_text()
    assert report.count("| ok |") == done.stdout.count("  ok  ") >= 42
    assert report.count("| same |") == 8 * 3 + 2 + (3 * 10 if device == "cuda" else 0)
    assert (", raster " in report) == ("| waves 5 |" in report) == (device == "cuda")
    assert "FAIL" not in report
    assert "The run ended" not in report


def test_cuda_never_falls_back():
    done = run("render", PYRAMID, "--device", "cuda", status=1, env={"CUDA_VISIBLE_DEVICES": ""})
    assert "CUDA cannot be used" in done.stderr
    assert files_here() == []


def test_projection_flags_agree_with_each_other():
    pose = ("--eye", "-1,2,4", "--target=-0.1,0,0")
    expected = depth_with(*pose, "--fov", np.degrees(2 * np.arctan(0.375)))
    assert expected.any()
    for flags in (
        ("--hfov", np.degrees(2 * np.arctan(0.5))),
        ("--frustum", "-0.25,0.25,-0.1875,0.1875", "--near", 0.5, "--far", "inf"),
        ("--frustum", "-.5,.5,-.375,.375"),
        ("--intrinsics", "64,64,32,24"),
        ("--intrinsics", "64,64,31.5,23.5,0", "--pixel-center", 0),
    ):
        np.testing.assert_allclose(depth_with(*pose, *flags), expected, rtol=1e-5)
    assert depth_with("--eye", "0,-3,0", "--target", "0,0,0", "--ortho", "-1,1,-1,1").tolist() == [[2.5] * 64] * 48


def test_up_frames_a_z_up_scan_upright():
    write("z.ply", binary_ply(VERTICES[:, [0, 2, 1]] * (1, -1, 1), FACES))
    run("render", "z.ply", *SMALL, "--up", "0,0,1", "--depth", "z.npy")
    np.testing.assert_allclose(np.load("z.npy"), depth_with(), rtol=1e-5)


def test_several_files_are_instances():
    write("b.ply", binary_ply(VERTICES + np.array([3, 0, 0]), FACES))
    run("render", PYRAMID, "b.ply", *SMALL, "--instances", "i.npy")
    assert np.unique(np.load("i.npy")).tolist() == [-1, 0, 1]


def test_every_format_reads_back():
    run("render", PYRAMID, *SMALL, *EVERY_OUTPUT)
    color, depth, normals, mask = (np.load(f"{layer}.npy") for layer in ("color", "depth", "normals", "mask"))
    for extension in ("exr", "pfm", "PNG"):
        run(
            "render", PYRAMID, *SMALL, "--depth", f"d.{extension}", "--normals", f"n.{extension}", "--depth-scale", 5000
        )
    run("render", PYRAMID, *SMALL, "-o", "a/b/c.png", "--mask", "m.png")
    run("render", PYRAMID, *SMALL, "-o", "c.jpg", "--background", "transparent")
    np.testing.assert_array_equal(OpenEXR.File("d.exr").channels()["Z"].pixels, depth)
    np.testing.assert_array_equal(OpenEXR.File("n.exr").channels()["RGB"].pixels, normals)
    np.testing.assert_array_equal(cv2.imread("d.pfm", cv2.IMREAD_UNCHANGED), depth)
    np.testing.assert_array_equal(cv2.imread("n.pfm", cv2.IMREAD_UNCHANGED)[..., ::-1], normals)
    np.testing.assert_array_equal(cv2.imread("d.PNG", cv2.IMREAD_UNCHANGED), np.floor(depth.astype(float) * 5000 + 0.5))
    np.testing.assert_allclose(np.array(Image.open("n.PNG")) / 127.5 - 1, normals, atol=1 / 254)
    np.testing.assert_array_equal(Image.open("a/b/c.png"), color)
    np.testing.assert_array_equal(Image.open("m.png"), mask * 255)
    assert np.abs(np.array(Image.open("c.jpg"), int) - color[..., :3]).mean() < 3


def test_depth_that_overflows_a_png_becomes_zero_and_is_counted():
    steps = np.floor(depth_with().astype(float) * 20000 + 0.5)
    done = run("render", PYRAMID, *SMALL, "--depth", "d.png", "--depth-scale", 20000)
    assert 0 < (steps > 65535).sum() < (steps > 0).sum()
    assert f"{(steps > 65535).sum()} depths overflow" in done.stderr
    np.testing.assert_array_equal(Image.open("d.png"), np.where(steps > 65535, 0, steps))


@pytest.mark.parametrize(
    ("text", "color"),
    [
        ("#102030", [16, 32, 48, 255]),
        ("f80", [255, 136, 0, 255]),
        ("1,2,3,4", [1, 2, 3, 4]),
        ("1.0,0,0.2", [255, 0, 51, 255]),
    ],
)
def test_backgrounds(text, color):
    run("render", PYRAMID, *SMALL, "--background", text)
    assert list(Image.open("clean.png").getpixel((0, 0))) == color


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--size 0x5", "--size"),
        ("--size 40000x1", "32768"),
        ("--fov 180", "180"),
        ("--fov 30 --hfov 30", "--hfov"),
        ("--near 0", "--near"),
        ("--near 2 --far 1", "far"),
        ("--eye 1,2", "--eye"),
        ("--eye nan,0,0", "--eye"),
        ("--eye 1,2,3 --target 1,2,3", "1,2,3"),
        ("--frustum 1,1,0,1", "right"),
        ("--mode solid", "solid"),
        ("--device gpu", "gpu"),
        ("--samples 0", "--samples"),
        ("--ids i.jpg", ".npy"),
        ("-o x.tiff", ".tiff"),
        ("--turntable 2 -o x.png", "{index}"),
        ("-o {frame}.png", "{frame}"),
        ("--depth x.npy --ids ./x.npy", "x.npy"),
        ("--background mauve", "mauve"),
        ("--colour x.png", "--colour"),
        ("--cameras c --eye 0,0,1", "--cameras"),
    ],
)
def test_a_wrong_call_ends_in_status_2_before_the_mesh_is_read(flags, named):
    assert named in run("render", "missing.obj", *flags.split(), status=2).stderr


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["model.ply"], "Did you mean: rastrum render model.ply"),
        (["Bob's scan.ply", "-o", "{name}.png"], "rastrum render 'Bob'\\''s scan.ply' -o '{name}.png'"),
        (["-o", "a.png", "a.ply"], "rastrum render -o a.png a.ply"),
        (["rendr", "a.ply"], "Did you mean: rastrum render a.ply"),
        (["lfit"], "rastrum lift"),
        (["selftest", "--scale", "0.5"], "--report"),
        (["selftest", "--report", "r.md", "--scale", "2"], "from 0.01 to 1"),
        (["self-test"], "rastrum selftest"),
        (["benchmark", "a.ply"], "rastrum bench a.ply"),
        (["help"], "rastrum --help"),
        (["paint"], "there is no command paint; a command is needed: render, lift, prepare, info,"),
        ([], "a command is needed: render, lift, prepare, info,"),
        (["render", "a.ply", "--dpeth", "d.npy"], "there is no flag --dpeth. Did you mean --depth?"),
        (["render", "a.ply", "--colour=a.png"], "Did you mean --color?"),
        (["lift", "a.ply", "--camera", "x", "-o", "a.npy"], "Did you mean --cameras?"),
        (["render", "a.ply", "--sparkle"], "not expected: --sparkle"),
    ],
)
def test_a_mistyped_call_is_told_the_right_one(words, advice):
    assert advice in run(*words, status=2).stderr


@pytest.mark.parametrize("command", ["render", "lift"])
def test_help_fits_a_terminal_and_starts_with_examples(command):
    lines = run(command, "--help").stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert "Examples:" in lines[:5]


def test_running_out_of_memory_says_what_needed_how_much():
    def message(*words):
        limits = {resource.RLIMIT_AS: 1 << 30}
        return run(*words, "--threads", 2, "--device", "cpu", status=1, limits=limits).stderr

    assert "memory to draw 20000x20000 pixels (depth, mask): 1.5 GiB are needed" in message(
        "render", PYRAMID, "--size", "20000x20000", "--depth", "d.npy"
    )
    with open("huge.ply", "wb") as file:
        file.write(b"ply\nformat binary_little_endian 1.0\nelement vertex 100000000\n")
        file.write(b"property uchar x\nproperty uchar y\nproperty uchar z\nend_header\n")
        file.truncate(file.tell() + 300_000_000)
    assert "memory to load huge.ply: 1.1 GiB are needed" in message("render", "huge.ply")
    assert files_here() == ["huge.ply"]


def test_layers_that_the_machine_cannot_hold_are_refused_before_it_kills_the_process():
    renderer, camera = rastrum.Renderer(rastrum.load(PYRAMID), "cpu"), rastrum.Camera.perspective((32768, 1024), 1)
    with pytest.raises(MemoryError, match=r"60000 views of 32768x1024 pixels \(depth, ids\): 15000.0 GiB are needed"):
        renderer.render_stacked([camera] * 60000, ("depth", "ids"))


def test_an_unwritable_path_is_found_before_the_mesh_is_read():
    write("file", "x")
    os.mkdir("folder.png")
    for path, cause in (("file/a.png", "not a folder"), ("folder.png", "is a folder")):
        assert cause in run("render", "missing.obj", "-o", path, status=1).stderr


def test_a_failed_write_leaves_the_old_file_and_nothing_else():
    write("d.npy", "old")
    assert (
        "d.npy: cannot be written"
        in run("render", PYRAMID, "--depth", "d.npy", status=1, limits={resource.RLIMIT_FSIZE: 100000}).stderr
    )
    assert (files_here(), Path("d.npy").read_text()) == (["d.npy"], "old")


def test_the_default_picture_does_not_replace_the_models_texture():
    Image.new("RGB", (1, 1)).save("scan.png")
    write("scan.mtl", "newmtl a\nmap_Kd scan.png\n")
    write("scan.obj", "mtllib scan.mtl\nusemtl a\n" + PYRAMID.read_text())
    assert "part of the model" in run("render", "scan.obj", status=2).stderr
    assert Image.open("scan.png").size == (1, 1)


def views_named(*names):
    frames = [{"file_path": name, "transform_matrix": OPENGL_POSE.tolist()} for name in names]
    return write("t.json", json.dumps(transforms(frames=frames, cy=240)))


def test_names_cannot_lead_out_of_the_output_folder():
    views_named("../../a.png", os.path.abspath("b.png"), "{index}.png", "x/../../c", "..\\d.jpg", "..")
    run("render", PYRAMID, "--cameras", "t.json", "--scale", 0.02, "--ids", "out/{name}.npy")
    expected = ["a", os.path.abspath("b")[1:], "{index}", "x/c", "d", "_"]
    assert files_here() == sorted(["t.json", *(f"out/{name}.npy" for name in expected)])


def test_two_views_with_one_path_are_refused():
    done = run(
        "render", "missing.obj", "--cameras", views_named("a.png", "b.png", "a.jpg"), "-o", "{name}.png", status=2
    )
    assert "views 0 and 2 would both be written to a.png" in done.stderr


def test_a_mesh_that_no_view_sees_is_explained():
    write("far.ply", binary_ply(VERTICES * 1000 + (90000, 0, 0), FACES))
    warning = run("render", "far.ply", "--cameras", views_named("a", "b"), "--scale", 0.1).stderr
    assert all(part in warning for part in ("no view sees", "units", "world frames"))
    assert "no view" not in run("render", PYRAMID, "--cameras", "t.json", "--scale", 0.1).stderr


def test_a_turntable_shows_all_of_the_mesh_from_every_side():
    run("render", PYRAMID, *SMALL, "--turntable", 8, "--ids", "{index:02}.npy")
    ids = np.array([np.load(f"{view:02}.npy") for view in range(8)])
    assert np.unique(ids).tolist() == [-1, 0, 1, 2, 3]
    assert ids[:, [0, -1]].max() == ids[:, :, [0, -1]].max() == -1


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_whole_files_and_is_finished_by_skip_existing(stop):
    flags = ("render", PYRAMID, "--size", "640x480", "--turntable", "400", "--depth", "out/{index}.png")
    with subprocess.Popen(
        [BUILD / "rastrum", *flags],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not Path("out/3.png").exists() and process.poll() is None:
            time.sleep(0.001)
        process.send_signal(stop)
    written = {path: path.stat().st_ino for path in Path("out").glob("*.png")}
    assert 0 < len(written) < 400
    assert f"{len(written)} skipped" in run(*flags, "--skip-existing").stderr
    assert all(path.stat().st_ino == inode for path, inode in written.items())
    assert all(np.array(Image.open(f"out/{view}.png")).any() for view in range(400))


def peak_kib(*words):
    measure = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    return int(subprocess.check_output(["python3", "-S", "-c", measure, BUILD / "rastrum", *map(str, words)]))


def test_memory_stays_flat_over_10000_views():
    few, many = (
        peak_kib("render", PYRAMID, "--size", "128x128", "--turntable", count, "--depth", "{index}.png", "--threads", 2)
        for count in (1000, 10000)
    )
    # A view's depth is 64 KiB; what may grow is its camera and its name.
    assert many - few < 9000 * 2


def test_progress_shows_on_a_terminal():
    reader, terminal = pty.openpty()
    subprocess.run([BUILD / "rastrum", "render", PYRAMID, *SMALL, "--turntable", "20"], stderr=terminal, check=True)
    shown = os.read(reader, 10000).decode()
    os.close(terminal)
    os.close(reader)
    assert all(part in shown for part in ("/20", "views/s", "left"))


def test_samples():
    assert "saved as" in run("knots.png", program="samples/sample-frustum").stdout
    assert len(np.unique(Image.open("knots.png"))) > 100
    assert run(BUNNY, "dots.png", program="samples/sample-project-vertices").stdout.startswith("34835 of 34835")
    assert 10000 < (np.array(Image.open("dots.png"))[..., 0] < 255).sum() < 34835


def test_the_library_and_the_command_do_not_link_mpi():
    assert "libmpi" not in subprocess.check_output(["ldd", BUILD / "rastrum"], text=True)
    assert rastrum.__version__ in run("--version").stdout
