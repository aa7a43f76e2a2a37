// FBX, Collada, 3DS, 3MF and the rest. The order of vertices and faces is the one that Assimp gives.

#include <algorithm>

#include <assimp/MemoryIOWrapper.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <assimp/IOSystem.hpp>
#include <assimp/Importer.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "rastrum/limits.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {
namespace {

/// Lets Assimp open the model, and what Reading::find allows.
class ConfinedFiles : public Assimp::IOSystem {
 public:
  explicit ConfinedFiles(const Reading& reading)
      : reading_(reading), model_(std::filesystem::absolute(reading.file().path())) {}

  const std::filesystem::path& model() const { return model_; }
  bool Exists(const char* name) const override { return !locate(name).empty(); }
  char getOsSeparator() const override { return '/'; }
  void Close(Assimp::IOStream* stream) override { delete stream; }

  Assimp::IOStream* Open(const char* name, const char* /*mode*/) override {
    try {
      const std::filesystem::path path = locate(name);
      const std::string_view bytes = (path == model_ ? reading_.file() : open_.emplace_back(path)).bytes();
      return new Assimp::MemoryIOStream(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
    } catch (const FileError&) {
      return nullptr;
    }
  }

 private:
  std::filesystem::path locate(const char* name) const {
    return name == model_ ? model_ : reading_.find(name).path;
  }

  const Reading& reading_;
  std::filesystem::path model_;
  std::vector<InputFile> open_;
};

Image<Color> texture_of(const aiScene& source, const aiString& name, Reading& reading) {
  const aiTexture* embedded = source.GetEmbeddedTexture(name.C_Str());
  if (embedded == nullptr) return reading.texture(name.C_Str(), reading.options().textures);
  if (!reading.options().textures) return {};
  if (embedded->mHeight == 0)
    return reading.texture_from(
        {name.C_Str(), {reinterpret_cast<const char*>(embedded->pcData), embedded->mWidth}});
  Image<Color> image({static_cast<int>(embedded->mWidth), static_cast<int>(embedded->mHeight)});
  std::transform(embedded->pcData, embedded->pcData + image.size().area(), image.data(),
                 [](const aiTexel& t) {
                   return Color{t.r, t.g, t.b, t.a};
                 });
  return image;
}

Material material_of(const aiScene& source, const aiMaterial& given, Reading& reading) {
  Material material = plain_material();
  if (aiColor3D color; given.Get(AI_MATKEY_COLOR_DIFFUSE, color) == AI_SUCCESS)
    material.color = from_srgb({color.r, color.g, color.b});
  aiString name;
  std::array<aiTextureMapMode, 3> modes{};
  if (given.GetTexture(aiTextureType_DIFFUSE, 0, &name, nullptr, nullptr, nullptr, nullptr, modes.data()) !=
      AI_SUCCESS)
    return material;
  const auto wrap = [](aiTextureMapMode mode) {
    return mode == aiTextureMapMode_Wrap ? Wrap::repeat
                                         : (mode == aiTextureMapMode_Mirror ? Wrap::mirror : Wrap::clamp);
  };
  material.wrap_u = wrap(modes[0]);
  material.wrap_v = wrap(modes[1]);
  material.texture = texture_of(source, name, reading);
  if (!material.texture.empty()) material.color = glm::vec4(1);
  return material;
}

Mesh mesh_of(const aiMesh& source, const Material& material, Reading& reading) {
  Mesh mesh;
  const auto vector = [](const aiVector3D& v) { return glm::dvec3(v.x, v.y, v.z); };
  store_positions(mesh, source.mNumVertices, [&](std::size_t i) { return vector(source.mVertices[i]); });
  for (unsigned i = 0; i < source.mNumVertices; ++i) {
    if (source.HasNormals()) mesh.normals.emplace_back(vector(source.mNormals[i]));
    if (source.HasTextureCoords(0)) mesh.texcoords.emplace_back(vector(source.mTextureCoords[0][i]));
    if (source.HasVertexColors(0))
      mesh.vertex_colors.push_back(to_color(glm::make_vec4(&source.mColors[0][i].r), false));
  }
  if (!source.HasVertexColors(0) || !material.texture.empty()) mesh.materials = {material};
  Faces faces;
  Polygon polygon;
  for (const aiFace& face : std::span(source.mFaces, source.mNumFaces)) {
    polygon.vertices.assign(face.mIndices, face.mIndices + face.mNumIndices);
    faces.add(polygon);
    if (face.mNumIndices == 2) reading.warn("lines are not drawn");
  }
  Faces::assemble({&faces, 1}, mesh, reading.file());
  return mesh;
}

void place(const aiNode& node, const glm::dmat4& parent, int depth, Scene& scene) {
  if (depth > limits::node_depth)
    throw LimitError("its nodes are nested deeper than the limit of " + std::to_string(limits::node_depth));
  glm::dmat4 own(1.0);
  for (int i = 0; i < 12; ++i) own[i % 4][i / 4] = node.mTransformation[i / 4][i % 4];
  for (const unsigned mesh : std::span(node.mMeshes, node.mNumMeshes)) scene.add_instance(mesh, parent * own);
  for (const aiNode* child : std::span(node.mChildren, node.mNumChildren))
    place(*child, parent * own, depth + 1, scene);
}

}  // namespace

Scene read_with_assimp(Reading& reading) {
  Assimp::Importer importer;
  auto* files = new ConfinedFiles(reading);
  importer.SetIOHandler(files);  // which owns them
  const aiScene* source = importer.ReadFile(files->model().string(),
                                            aiProcess_ValidateDataStructure | aiProcess_TransformUVCoords);
  if (source == nullptr || source->mRootNode == nullptr) {
    reading.file().fail(std::string("it is not PLY, OBJ, STL, OFF or glTF 2, and Assimp cannot read it: ") +
                        importer.GetErrorString());
  }
  std::vector<Material> materials;
  for (const aiMaterial* material : std::span(source->mMaterials, source->mNumMaterials))
    materials.push_back(material_of(*source, *material, reading));
  Scene scene;
  for (const aiMesh* mesh : std::span(source->mMeshes, source->mNumMeshes)) {
    scene.add_mesh(mesh_of(
        *mesh, mesh->mMaterialIndex < materials.size() ? materials[mesh->mMaterialIndex] : plain_material(),
        reading));
  }
  place(*source->mRootNode, glm::dmat4(1.0), 1, scene);
  return scene;
}

}  // namespace rastrum::io
