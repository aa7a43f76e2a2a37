"""Runs every snippet of the README and docs/."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from helpers import BUILD, BUNNY, FACES, ROOT, VERTICES, binary_ply, run, write
from test_cameras import colmap_model, transforms
from test_mpi import command

import rastrum

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These build the project, so they cannot run within its tests. The script named does the same steps in CI.
BUILD_COMMANDS = {
    "scripts/demo": (".ci/run", "scripts/demo"),
    "scripts/test": (".ci/run", "scripts/test"),
    "pip install .": ("scripts/test-packages", 'pip" install'),
    "cmake -B build && cmake --build build && cmake --install build": (
        "scripts/test-packages",
        "cmake --install build",
    ),
}


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def example_files(in_empty_folder):
    os.symlink(BUNNY, "bunny.obj")
    write("scan.ply", binary_ply(VERTICES, FACES))
    write("transforms.json", json.dumps(transforms()))
    os.makedirs("sparse/0")
    colmap_model().write_binary("sparse/0")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_and_links_lead_somewhere(page):
    text = page.read_text()
    assert set(re.findall(r"^```(\w+)", text, re.MULTILINE)) <= (
        {"sh", "python", "cpp", "cmake"} if page.name == "cpp.md" else {"sh", "python"}
    )
    for target in re.findall(r"\[[^]\n]+\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    # scripts/test-torch runs the rest.
    exec("\n".join(code for code in snippets(page, "python") if "import torch" not in code), {})
    launcher = " ".join(map(str, command(2)[:-1]))
    for line in "".join(snippets(page, "sh")).replace("\\\n", "").splitlines():
        if (bare := line.split("#")[0].strip()) in BUILD_COMMANDS:
            script, words = BUILD_COMMANDS[bare]
            assert words in (ROOT / script).read_text()
            continue
        here = re.sub(r"^(srun|mpirun) .*?(?=rastrum-mpi)", launcher + " ", bare)
        subprocess.run(
            here,
            shell=True,
            check=True,
            stdin=subprocess.DEVNULL,
            env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"},
        )


def test_the_cpp_page_builds_against_an_installed_rastrum():
    (lists,), (program,) = (snippets(ROOT / "docs/cpp.md", language) for language in ("cmake", "cpp"))
    write("CMakeLists.txt", lists)
    write("main.cpp", program)
    prefix = Path("prefix").resolve()
    for words in (
        ["--install", BUILD, "--prefix", prefix],
        ["-B", "b", f"-DCMAKE_PREFIX_PATH={prefix}"],
        ["--build", "b"],
    ):
        subprocess.run(["cmake", *words], check=True)
    assert "depth in the middle: 2." in subprocess.check_output(["b/app"], text=True)


def test_every_flag_and_name_is_documented():
    pages = "".join(page.read_text() for page in PAGES)
    assert [flag for flag in re.findall(r"--[a-z-]+", run("render", "--help").stdout) if flag not in pages] == [
        "--help"
    ]
    assert [name for name in rastrum.__all__ if f"`{name}`" not in pages] == []
