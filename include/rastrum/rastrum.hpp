#pragma once

// The whole API.

#include <glm/trigonometric.hpp>

#include "rastrum/bounds.hpp"
#include "rastrum/camera.hpp"
#include "rastrum/device.hpp"
#include "rastrum/error.hpp"
#include "rastrum/frame.hpp"
#include "rastrum/framing.hpp"
#include "rastrum/image.hpp"
#include "rastrum/lift.hpp"
#include "rastrum/limits.hpp"
#include "rastrum/load.hpp"
#include "rastrum/ops.hpp"
#include "rastrum/options.hpp"
#include "rastrum/prepare.hpp"
#include "rastrum/projection.hpp"
#include "rastrum/raster.hpp"
#include "rastrum/renderer.hpp"
#include "rastrum/save.hpp"
#include "rastrum/scene.hpp"
