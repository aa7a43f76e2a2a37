#include "io/models/assimp_import.hpp"

#include <algorithm>

#include <assimp/MemoryIOWrapper.h>
#include <assimp/config.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <assimp/IOSystem.hpp>
#include <assimp/Importer.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io::assimp {
namespace {

/// Lets Assimp open the model, and what Reading::find allows.
class ConfinedFiles : public Assimp::IOSystem {
 public:
  explicit ConfinedFiles(const Reading& reading)
      : reading_(reading), model_(std::filesystem::absolute(reading.file().plain_path())) {}

  const std::filesystem::path& model() const { return model_; }
  const std::vector<InputFile>& opened() const { return open_; }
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

void embed_texture(const aiTexture& texture, const std::string& name, Imported& out) {
  if (std::ranges::find(out.textures, name, &EmbeddedTexture::name) != out.textures.end()) return;
  if (texture.mHeight == 0)
    return out.textures.push_back(
        {name, {}, {reinterpret_cast<const char*>(texture.pcData), texture.mWidth}});
  EmbeddedTexture raw{name, {static_cast<int>(texture.mWidth), static_cast<int>(texture.mHeight)}, {}};
  for (const aiTexel& texel : std::span(texture.pcData, raw.size.area()))
    raw.bytes.append({static_cast<char>(texel.r), static_cast<char>(texel.g), static_cast<char>(texel.b),
                      static_cast<char>(texel.a)});
  out.textures.push_back(std::move(raw));
}

/// The formats and their exporters disagree on what these mean, even on which way opacity counts.
void note_the_unapplied(const aiMaterial& given, Imported& out) {
  if (float opacity = 1; given.Get(AI_MATKEY_OPACITY, opacity) == AI_SUCCESS && opacity < 1)
    out.warnings.emplace_back("transparency is not applied in this format");
  if (given.GetTextureCount(aiTextureType_OPACITY) != 0)
    out.warnings.emplace_back("transparency is not applied in this format");
  if (aiColor3D glow; (given.Get(AI_MATKEY_COLOR_EMISSIVE, glow) == AI_SUCCESS && !glow.IsBlack()) ||
                      given.GetTextureCount(aiTextureType_EMISSIVE) != 0)
    out.unapplied.emplace_back("emission");
  for (const aiTextureType type : {aiTextureType_NORMALS, aiTextureType_HEIGHT, aiTextureType_DISPLACEMENT,
                                   aiTextureType_SPECULAR, aiTextureType_LIGHTMAP}) {
    if (given.GetTextureCount(type) != 0) out.unapplied.emplace_back("maps other than the diffuse one");
  }
  if (given.GetTextureCount(aiTextureType_DIFFUSE) > 1)
    out.unapplied.emplace_back("more than one diffuse map");
}

void import_material(const aiScene& source, const aiMaterial& given, Imported& out) {
  ImportedMaterial& material = out.materials.emplace_back();
  aiColor3D color;
  material.has_color = given.Get(AI_MATKEY_COLOR_DIFFUSE, color) == AI_SUCCESS;
  material.color = {color.r, color.g, color.b};
  note_the_unapplied(given, out);
  aiString name;
  std::array<aiTextureMapMode, 3> modes{};
  if (given.GetTexture(aiTextureType_DIFFUSE, 0, &name, nullptr, nullptr, nullptr, nullptr, modes.data()) !=
      AI_SUCCESS)
    return;
  const auto wrap = [](aiTextureMapMode mode) {
    return mode == aiTextureMapMode_Wrap ? Wrap::repeat
                                         : (mode == aiTextureMapMode_Mirror ? Wrap::mirror : Wrap::clamp);
  };
  material.wrap_u = wrap(modes[0]);
  material.wrap_v = wrap(modes[1]);
  material.texture = name.C_Str();
  if (const aiTexture* embedded = source.GetEmbeddedTexture(name.C_Str()))
    embed_texture(*embedded, material.texture, out);
}

void import_mesh(const aiMesh& source, Imported& out) {
  ImportedMesh& mesh = out.meshes.emplace_back();
  const auto vector = [](const aiVector3D& v) { return glm::dvec3(v.x, v.y, v.z); };
  for (unsigned i = 0; i < source.mNumVertices; ++i) {
    mesh.positions.push_back(vector(source.mVertices[i]));
    if (source.HasNormals()) mesh.normals.emplace_back(vector(source.mNormals[i]));
    if (source.HasTextureCoords(0)) mesh.texcoords.emplace_back(vector(source.mTextureCoords[0][i]));
    if (source.HasVertexColors(0))
      mesh.colors.push_back(to_color(glm::make_vec4(&source.mColors[0][i].r), false));
  }
  for (const aiFace& face : std::span(source.mFaces, source.mNumFaces)) {
    mesh.faces.push_back(face.mNumIndices);
    mesh.faces.insert(mesh.faces.end(), face.mIndices, face.mIndices + face.mNumIndices);
  }
  mesh.material = source.mMaterialIndex;
  if (source.HasBones() || source.mNumAnimMeshes != 0)
    out.warnings.emplace_back("skins and morph targets are not applied in this format");
}

void place(const aiNode& node, const glm::dmat4& parent, int depth, Imported& out) {
  if (depth > limits::node_depth)
    throw LimitError("its nodes are nested deeper than the limit of " + std::to_string(limits::node_depth));
  glm::dmat4 own(1.0);
  for (int i = 0; i < 12; ++i) own[i % 4][i / 4] = node.mTransformation[i / 4][i % 4];
  for (const unsigned mesh : std::span(node.mMeshes, node.mNumMeshes))
    out.instances.push_back({mesh, parent * own});
  for (const aiNode* child : std::span(node.mChildren, node.mNumChildren))
    place(*child, parent * own, depth + 1, out);
}

}  // namespace

Imported import_model(const Reading& reading) {
  Assimp::Importer importer;
  auto* files = new ConfinedFiles(reading);
  importer.SetIOHandler(files);  // which owns them
  importer.SetPropertyBool(AI_CONFIG_IMPORT_COLLADA_IGNORE_UP_DIRECTION, true);
  importer.SetPropertyBool(AI_CONFIG_IMPORT_NO_SKELETON_MESHES, true);
  const aiScene* source = importer.ReadFile(files->model().string(),
                                            aiProcess_ValidateDataStructure | aiProcess_TransformUVCoords);
  if (source == nullptr || source->mRootNode == nullptr)
    throw Error(std::string(importer.GetErrorString()) + " (it is not " + model_format_names() + ")");
  Imported out;
  for (const aiMaterial* material : std::span(source->mMaterials, source->mNumMaterials))
    import_material(*source, *material, out);
  for (const aiMesh* mesh : std::span(source->mMeshes, source->mNumMeshes)) import_mesh(*mesh, out);
  place(*source->mRootNode, glm::dmat4(1.0), 1, out);
  if (source->HasAnimations()) out.warnings.emplace_back("animations are not played");
  for (const InputFile& file : files->opened()) out.sources.push_back(file.path().string());
  return out;
}

}  // namespace rastrum::io::assimp
