#!/usr/bin/env bash
# A user's command lines for prepared files. Never edit this file. It needs rastrum on the PATH.
set -euo pipefail
stored=$(dirname "$0")/stored.rastrum

rastrum info "$stored" --verify --json | grep -q '"triangles": 1917, "meshes": 3, "instances": 4'
printf 'v -1 -1 0\nv 1 -1 0\nv 1 1 0\nf 1 2 3\n' >corner.obj
rastrum prepare "$stored" corner.obj -o both.rastrum --memory 128 --temp . --threads 1 --quiet
rastrum render both.rastrum --size 64x64 -o prepared.png --quiet
rastrum render "$stored" corner.obj --size 64x64 -o sources.png --quiet
cmp prepared.png sources.png
