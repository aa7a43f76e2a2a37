#pragma once

#include "rules/color.hpp"

namespace rastrum {

/// The sRGB curve of IEC 61966-2-1, with the same bits on every machine.
const rules::ColorTables& color_tables();

}  // namespace rastrum
