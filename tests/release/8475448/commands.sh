#!/usr/bin/env bash
# A user's command lines, written against release 8475448. Never edit this file. It needs what 0.1's does.
set -euo pipefail

printf 'v -1 -1 2\nv 1 -1 2\nv 1 1 2\nv -1 1 2\nf 1 2 3\nf 1 3 4\n' >square.obj
printf '0 0 0 0 0 0 0 1\n1 0 0 -1 0 0 0 1\n' >poses.txt
cameras=(--cameras poses.txt --intrinsics 4,4,3.5,3.5 --size 8x8 --quiet)

rastrum render square.obj "${cameras[@]}" --ids 'labels/{name}.png' --depth 'depths/{name}.npy'
rm "$(ls labels/* | tail -1)"
rastrum lift square.obj "${cameras[@]}" --labels labels --skip-missing --onto faces -o voted.npy --memory-budget 64
rastrum lift square.obj "${cameras[@]}" --images depths --reduce best --onto faces --mesh-scale 1 -o best.npy

python - <<'PYTHON'
import numpy as np
assert np.load("voted.npy").tolist() == [0, 1]
assert np.load("best.npy").tolist() == [[2], [2]]
PYTHON
