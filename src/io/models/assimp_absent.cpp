#include "io/models/reading.hpp"

namespace rastrum::io {

Scene read_with_assimp(Reading& reading) {
  reading.file().fail(
      "it is not PLY, OBJ, STL, OFF or glTF 2, and this build of rastrum has no Assimp for other formats");
}

}  // namespace rastrum::io
