// Files of one transform: plain numbers, or nerfstudio's dataparser_transforms.json.

#include <glm/gtc/matrix_inverse.hpp>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum {
namespace io {
namespace {

/// An exported point is scale * (transform * X), with X in the frame before `applied_transform`.
glm::dmat4 undo_dataparser(const JsonCameras& json) {
  const double scale = number_at(json.root, "scale");
  require(scale > 0, "'scale'", "above 0", scale);
  return glm::affineInverse(glm::dmat4(glm::dmat3(scale)) * rows_of(json.root, "transform"));
}

}  // namespace

glm::dmat4 read_matrix_file(const InputFile& file) {
  const Text text(file);
  std::vector<double> numbers;
  for (Cursor cursor(text); cursor.next_content();) {
    if (numbers.size() == 16) cursor.fail("a 4x4 matrix has only 16 numbers");
    numbers.push_back(cursor.number());
  }
  if (numbers.size() != 12 && numbers.size() != 16)
    file.fail("a matrix has 12 or 16 numbers, not " + std::to_string(numbers.size()));
  text.require_clear_commas();
  return matrix_of_rows(numbers);
}

glm::dmat4 read_transform(const InputFile& file, const CameraSet& views) {
  const CameraFileOptions none;
  const glm::dmat4 transform =
      starts_as_json(file)
          ? views.applied_transform * JsonCameras{file, none, parse_json(Text(file))}.read(undo_dataparser)
          : read_matrix_file(file);
  try {
    require_affine("the transform", transform);
  } catch (const InvalidArgument& error) {
    file.fail(error.what());
  }
  return transform;
}

}  // namespace io

glm::dmat4 load_transform(const std::filesystem::path& path, const CameraSet& views) {
  return io::read_transform(io::InputFile(path), views);
}

}  // namespace rastrum
