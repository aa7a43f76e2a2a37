#!/usr/bin/env bash
# A user's command lines, written against release 0.1. They use every command and flag. Never edit this file.
# It writes into the current folder, and needs rastrum and a python with NumPy on the PATH. If MPI_LAUNCHER is set,
# rastrum-mpi runs under it.
set -euo pipefail

# holds EXPRESSION: in Python, where L("name") is name.npy and J("name") is name.json.
checks=()
holds() { checks+=("$1"); }

# From the origin, with 90 degrees, it fills the middle 4 x 4 of 8 x 8 pixels.
printf 'v -1 -1 -2\nv 1 -1 -2\nv 1 1 -2\nv -1 1 -2\nf 1 2 3\nf 1 3 4\n' >square.obj
pose=(square.obj --eye 0,0,0 --target 0,0,-1 --up 0,1,0 --size 8x8 --quiet)
view=("${pose[@]}" --fov 90)

rastrum --version | grep -E '^rastrum [0-9]+\.[0-9]+\.[0-9]+$'
rastrum --help | grep render >/dev/null
rastrum render -h | grep -e --depth >/dev/null
rastrum devices | grep '^cpu'
rastrum selftest --device cpu | grep -E '^([0-9]+) of \1 cases passed$'
rastrum info square.obj | grep -E '^triangles +2$'
rastrum info square.obj square.obj --json --allow-folder . >info.json
holds 'J("info").items() >= {"vertices": 8, "triangles": 4, "meshes": 2, "instances": 2}.items()'
holds 'J("info")["bounds"] == [[-1, -1, -2], [1, 1, -2]]'

rastrum render "${view[@]}" -o color.npy --depth depth.npy --ids ids.npy --instances instances.npy \
  --normals normals.npy --barycentrics barycentrics.npy --mask mask.npy --background 1,2,3,4 \
  --device cpu --threads 1 --memory-budget 64 --allow-folder . --allow-folder ..
holds 'L("color")[0, 0].tolist() == [1, 2, 3, 4] and L("color")[5, 5, 3] == 255 and L("mask").sum() == 16'
holds '(L("depth")[5, 5], L("ids")[5, 5], L("ids")[2, 2], L("instances")[5, 5]) == (2, 0, 1, 0)'
holds 'np.allclose([L("normals")[5, 5], L("barycentrics")[5, 5]], [(0, 0, 1), (0.125, 0.75, 0.125)])'

rastrum render square.obj -q --size 8x8
rastrum render "${view[@]}" --color a.jpg --depth d.png --depth-scale 100 --normals n.png --barycentrics b.exr --mask m.png
rastrum render "${view[@]}" -o a.jpeg --depth d.exr --normals n.pfm --barycentrics b.png --device auto
rastrum render "${view[@]}" -o a.png --depth d.pfm --normals n.exr --barycentrics b.pfm
holds 'all(os.path.getsize(f) for f in "square.png a.jpg a.jpeg a.png d.png d.exr d.pfm n.png n.pfm n.exr m.png".split())'

# covers PIXELS FLAGS...: how much of the image the square takes.
covers() {
  local name=mask${#checks[@]}
  rastrum render "${pose[@]}" --mask "$name.npy" "${@:2}"
  holds "L('$name').sum() == $1"
}
covers 16 --hfov 90
covers 16 --frustum -1,1,-1,1
covers 16 --frustum -0.5,0.5,-0.5,0.5 --near 0.5 --far 3
covers 4 --ortho -4,4,-4,4
covers 16 --intrinsics 4,4,4,4
covers 16 --intrinsics 4,4,3.5,3.5,0 --pixel-center 0
covers 36 --intrinsics 4,4,4,4 --distortion 1,0,0,0
covers 16 --intrinsics 4,4,4,4 --distortion 1,0,0,0 --undistort
covers 16 --intrinsics 4,4,4,4 --distortion 0,0,0,0 --fisheye
covers 64 --fov 90 --scale 2
covers 0 --fov 90 --near 2.5
covers 0 --fov 90 --far 1.5
covers 16 --fov 90 --mode surface --cull none
covers 14 --fov 90 --mode wireframe
covers 4 --fov 90 --mode points
covers 16 --fov 90 --cull back
covers 0 --fov 90 --cull front

for shading in lit unlit normals ids depth; do
  rastrum render "${view[@]}" --shading $shading --samples 4 --flat -o $shading-picture.npy
  holds "L('$shading-picture')[5, 5].min() < 255 == L('$shading-picture')[0, 0].min()"
done
for background in blue=0,0,255,255 transparent=0,0,0,0 '#102030=16,32,48,255' '#10203040=16,32,48,64' 1.0,0,0=255,0,0,255; do
  rastrum render "${view[@]}" --background "${background%=*}" -o "back${#checks[@]}.npy"
  holds "L('back${#checks[@]}')[0, 0].tolist() == [${background#*=}]"
done
for space in world=1 camera=-1; do
  rastrum render square.obj -q --eye 0,0,-4 --target 0,0,0 --size 8x8 --normal-space ${space%=*} --normals ${space%=*}.npy
  holds "np.allclose(L('${space%=*}')[4, 4], (0, 0, ${space#*=}))"
done

cat >transforms.json <<'JSON'
{"w": 8, "h": 8, "fl_x": 4, "applied_transform": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, -1]],
 "frames": [{"file_path": "a.png", "transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]}]}
JSON
rastrum render square.obj -q --cameras transforms.json --depth 'given/{name}.npy'
rastrum render square.obj -q --cameras transforms.json --undo-applied-transform --depth 'undone/{index}.npy'
rastrum render square.obj -q --cameras transforms.json --undo-applied-transform --depth 'given/{name}.npy' --skip-existing
rastrum render square.obj -q --size 8x8 --turntable 3 --mask 'turn/{index:04}.npy'
holds '(L("given/a")[4, 4], L("undone/0")[4, 4]) == (2, 3) and L("turn/0000").any() and len(os.listdir("turn")) == 3'

drawing=(--mode surface --cull back --shading unlit --flat --samples 2 --background black --device cpu --threads 1)
rastrum bench square.obj --frames 2 --json --eye 0,0,0 --target 0,0,-1 --up 0,1,0 --size 8x8 --fov 90 --near 1 --far 3 \
  --scale 2 "${drawing[@]}" --memory-budget 64 --allow-folder . >bench.json
holds 'J("bench").keys() >= {"device", "description", "triangles", "load_ms", "prepare_ms", "frame_ms", "stages_ms"}'
for projection in '--hfov 90' '--frustum -1,1,-1,1' '--ortho -1,1,-1,1' \
  '--intrinsics 4,4,4,4 --pixel-center 0 --distortion 0,0,0,0 --fisheye --undistort'; do
  rastrum bench square.obj --frames 1 --size 8x8 $projection | grep '^frame' >/dev/null
done

status_of() { "$@" 2>/dev/null && echo 0 || echo $?; }
holds "($(status_of rastrum render none.ply), $(status_of rastrum render square.obj --samples 0)) == (1, 2)"

if [[ -n ${MPI_LAUNCHER:-} ]]; then
  $MPI_LAUNCHER rastrum-mpi "${view[@]}" --split views --depth by-views.npy </dev/null
  $MPI_LAUNCHER rastrum-mpi render "${view[@]}" --split mesh --timing --depth by-mesh.npy </dev/null >timing.json
  holds '(L("by-views") == L("depth")).all() and (L("by-mesh") == L("depth")).all()'
  holds 'J("timing").keys() >= {"ranks", "draw_ms", "merge_ms", "peak_mib"}'
fi

python - "${checks[@]}" <<'PYTHON'
import json, os, sys
import numpy as np
L, J = lambda name: np.load(f"{name}.npy"), lambda name: json.load(open(f"{name}.json"))
sys.exit("\n".join(check for check in sys.argv[1:] if not eval(check)) or 0)
PYTHON
