#include "scene/validation.hpp"

#include <algorithm>
#include <atomic>

#include "checks.hpp"
#include "device/parallel.hpp"
#include "rastrum/limits.hpp"

namespace rastrum {
namespace {

template <class T, class Test>
std::size_t count_in_parallel(rules::Array<T> values, const Test& test) {
  std::atomic<std::size_t> count = 0;
  parallel_runs(values.size, grain::light_items, [&](std::size_t begin, std::size_t end) {
    count += std::count_if(values.data + begin, values.data + end, test);
  });
  return count;
}

void require_length(const char* name, std::size_t length, std::size_t expected, const char* each) {
  if (length == 0 || length == expected) return;
  throw InvalidArgument(std::string(name) + " must have one entry for each of the " +
                        std::to_string(expected) + " " + each + ", not " + std::to_string(length));
}

std::uint32_t largest(std::uint32_t index) { return index; }
std::uint32_t largest(const rules::Corners& indices) {
  return std::max(std::max(indices.x, indices.y), indices.z);
}

template <class T>
void require_indices(const char* name, rules::Array<T> indices, std::size_t count, const char* targets) {
  const auto is_bad = [count](const T& entry) { return largest(entry) >= count; };
  if (count_in_parallel(indices, is_bad) == 0) return;
  const T* bad = std::find_if(indices.data, indices.data + indices.size, is_bad);
  throw InvalidArgument(std::string(name) + "[" + std::to_string(bad - indices.data) + "] holds index " +
                        std::to_string(largest(*bad)) + ", but there are only " + std::to_string(count) +
                        " " + targets);
}

void require_attribute(const char* name, std::size_t count, const char* index_name, std::size_t indices,
                       const rules::MeshGeometry& mesh) {
  indices == 0 ? require_length(name, count, mesh.positions.size, "vertices")
               : require_length(index_name, indices, mesh.triangles.size, "triangles");
}

void require_material(const Material& material) {
  for (int i = 0; i < 4; ++i) require_finite("a material's color", material.color[i]);
  for (int i = 0; i < 6; ++i)
    require_finite("a material's uv_transform", material.uv_transform[i / 2][i % 2]);
  require_finite("alpha_cutoff", material.alpha_cutoff);
  require(material.transmission >= 0 && material.transmission <= 1, "transmission", "from 0 to 1",
          material.transmission);
  require_finite("emissive", material.emissive);
  for (const Image<Color>* texture : {&material.texture, &material.emissive_texture}) {
    if (texture->cuda_device()) throw InvalidArgument("a texture must be in host memory");
    if (std::max(texture->width(), texture->height()) > limits::texture_side)
      throw LimitError("a texture may have at most " + std::to_string(limits::texture_side) +
                       " texels a side");
  }
}

void require_properties(const PropertyViews& properties, std::size_t count, const char* each) {
  for (const auto& [name, property] : properties) {
    const std::size_t length = std::visit([](const auto& values) { return values.size; }, property.values);
    require(length == count, "the length of the property '" + name + "'",
            "the number of " + std::string(each) + ", " + std::to_string(count), static_cast<double>(length));
  }
}

}  // namespace

void require_valid_shape(const MeshView& mesh) {
  const rules::MeshArrays& arrays = mesh.arrays;
  const std::size_t vertices = arrays.positions.size, triangles = arrays.triangles.size;
  if (std::max(vertices, triangles) > limits::mesh_elements) {
    throw LimitError("a mesh may have at most " + std::to_string(limits::mesh_elements) +
                     " triangles, and as many vertices");
  }
  require_finite("origin", mesh.origin);
  require_attribute("normals", arrays.normals.size, "normal_indices", arrays.normal_indices.size, arrays);
  require_attribute("texcoords", arrays.texcoords.size, "texcoord_indices", arrays.texcoord_indices.size,
                    arrays);
  require_length("vertex_colors", arrays.vertex_colors.size, vertices, "vertices");
  require_length("face_colors", arrays.face_colors.size, triangles, "triangles");
  require_length("face_materials", arrays.face_materials.size, triangles, "triangles");
  std::ranges::for_each(mesh.materials, require_material);
  require_properties(mesh.vertex_properties, vertices, "vertices");
  require_properties(mesh.face_properties, triangles, "triangles");
}

void require_valid_indices(const MeshView& mesh) {
  const rules::MeshArrays& arrays = mesh.arrays;
  if (arrays.packed == nullptr)
    require_indices("triangles", arrays.triangles, arrays.positions.size, "vertices");
  require_indices("normal_indices", arrays.normal_indices, arrays.normals.size, "normals");
  require_indices("texcoord_indices", arrays.texcoord_indices, arrays.texcoords.size, "texcoords");
  require_indices("face_materials", arrays.face_materials, mesh.materials.size(), "materials");
}

std::string describe_non_finite(const rules::MeshGeometry& mesh) {
  const auto is_bad = [](const rules::Vec3& p) { return !rules::is_finite(p); };
  const std::size_t vertices = count_in_parallel(mesh.positions, is_bad);
  if (vertices == 0) return {};
  const std::size_t triangles = count_in_parallel(mesh.triangles, [&](const rules::Corners& t) {
    return is_bad(mesh.positions[t.x]) || is_bad(mesh.positions[t.y]) || is_bad(mesh.positions[t.z]);
  });
  return std::to_string(vertices) + (vertices == 1 ? " vertex is" : " vertices are") + " not finite, so " +
         std::to_string(triangles) + (triangles == 1 ? " triangle is" : " triangles are") + " not drawn";
}

}  // namespace rastrum
