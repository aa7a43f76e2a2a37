#include "io/models/formats.hpp"

namespace rastrum::io {

Scene read_with_assimp(Reading& reading) {
  std::string known;
  for (const ModelFormat& format : model_formats())
    known.append(known.empty() ? "" : &format == &model_formats().back() ? " or " : ", ").append(format.name);
  reading.file().fail("it is not " + known + ", and this build of rastrum has no Assimp for other formats");
}

}  // namespace rastrum::io
