#!/usr/bin/env bash
# A user's command lines with what release 0.2 added. Never edit this file. It needs what 0.1's does.
set -euo pipefail

checks=()
holds() { checks+=("$1"); }

# From the origin, with 90 degrees, the square fills the middle 4 x 4 of 8 x 8 pixels.
printf 'v -1 -1 2\nv 1 -1 2\nv 1 1 2\nv -1 1 2\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3\ng b\nf 1/1 3/3 4/4\n' >square.obj
echo '0 0 0 0 0 0 0 1' >poses.txt
cameras=(--cameras poses.txt --intrinsics 4,4,3.5,3.5 --size 8x8 --quiet)

rastrum render square.obj "${cameras[@]}" --distance distance.npy --uv uv.npy --labels 'labels{index}.npy' \
  --label-from group --cull auto --alpha-cutoff 0.5 --peel 0 -o 'photo{index}.png' --shading unlit
holds 'abs(L("distance")[4, 4] - 4.125**0.5) < 1e-6 and L("uv")[4, 4].tolist() == [0.625, 0.625]'
rastrum render square.obj "${cameras[@]}" --mesh-scale 2 --transform 1,0,0,0,0,1,0,0,0,0,1,1 --depth moved.npy
holds 'L("moved")[4, 4] == 5'
rastrum render square.obj "${cameras[@]}" --mode points --point-size 2 --point-radius 0.01 --mask discs.npy
holds 'L("discs").sum() == 16'
rastrum render square.obj --equirectangular --size 64x32 --eye 0,0,0 --target 0,0,1 --depth panorama.npy -q
holds 'abs(L("panorama")[16, 32] - 2) < 0.01 and L("panorama")[16, 0] == 0'
rastrum bench square.obj --frames 1 --size 8x8 --layers color,normals | grep '^frame' >/dev/null

rastrum lift square.obj "${cameras[@]}" -o counts.npy
rastrum lift square.obj "${cameras[@]}" --labels 'labels{index}.npy' --ignore-label 255 --onto faces -o voted.npy
holds 'L("counts").tolist() == [1] * 4 and L("voted").tolist() == [0, 1]'
rastrum lift square.obj "${cameras[@]}" --images 'photo{index}.png' --weights discs.npy --reduce best -o colored.ply
rastrum lift square.obj "${cameras[@]}" --images 'photo{index}.png' --onto texels --texture-size 4x2 --padding 1 -o texels.npy
holds 'L("texels").shape == (2, 4, 3) and L("texels").min() > 0'

mkdir -p models scene
printf 'ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 1
property list uchar int vertex_indices\nend_header\n-9 -9 0\n90 -9 0\n-9 90 0\n3 0 1 2\n' >models/obj_000001.ply
echo '{"0": {"cam_K": [4, 0, 3.5, 0, 4, 3.5, 0, 0, 1], "depth_scale": 1}}' >scene/scene_camera.json
echo '{"0": [{"obj_id": 1, "cam_R_m2c": [1, 0, 0, 0, 1, 0, 0, 0, 1], "cam_t_m2c": [0, 0, 3]}]}' >scene/scene_gt.json
rastrum render models --cameras scene/scene_camera.json --poses scene/scene_gt.json --size 8x8 --depth posed.npy \
  --object-masks 'whole/{name}_{object:06}.png' --visible-masks 'visible/{name}_{object:06}.png' -q
holds '(L("posed") == 3).all() and os.listdir("whole") == os.listdir("visible") == ["000000_000000.png"]'

if [[ -n ${MPI_LAUNCHER:-} ]]; then
  $MPI_LAUNCHER rastrum-mpi lift square.obj "${cameras[@]}" -o shared.npy </dev/null
  holds '(L("shared") == L("counts")).all()'
fi

python - "${checks[@]}" <<'PYTHON'
import os, sys
import numpy as np
L = lambda name: np.load(f"{name}.npy")
sys.exit("\n".join(check for check in sys.argv[1:] if not eval(check)) or 0)
PYTHON
