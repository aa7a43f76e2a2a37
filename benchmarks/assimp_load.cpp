// The peer for loading: Assimp reads a file with no post-processing, and the process ends without freeing it.

#include <assimp/scene.h>

#include <assimp/Importer.hpp>
#include <cstdlib>

int main(int count, char** words) {
  Assimp::Importer importer;
  const aiScene* scene = count > 1 ? importer.ReadFile(words[1], 0) : nullptr;
  std::_Exit(scene != nullptr && scene->HasMeshes() ? 0 : 1);
}
