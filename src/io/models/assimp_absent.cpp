#include "io/models/formats.hpp"

namespace rastrum::io {

Scene read_with_assimp(Reading& reading) {
  reading.file().fail("it is not " + model_format_names() +
                      ", and this build of rastrum has no Assimp for other formats");
}

}  // namespace rastrum::io
