#pragma once

// The readers of models, and the table from which one is chosen.

#include <span>

#include "io/models/reading.hpp"

namespace rastrum::io {

/// The start of a file.
struct Signature {
  std::string_view bytes;
  std::string first_word;  ///< in lower case, whatever the encoding
  std::string extension;
};

struct ModelFormat {
  std::string_view name;
  std::vector<std::string_view> extensions;
  Scene (*read)(Reading&);
  /// Each of these may be null.
  bool (*is_certain)(const Signature&);  ///< outweighs the extension
  bool (*is_likely)(const Signature&);   ///< counts if no format knows the extension
  bool (*reads_shares)(const InputFile&);
};

std::span<const ModelFormat> model_formats();

/// "PLY, OBJ ... or LAS".
std::string model_format_names();

/// Picks the reader by content where a format says what it is, else by extension.
Scene read_scene(Reading& reading);

/// Whether a Share of the file can be read without the rest.
bool can_read_share(const InputFile& file);

Scene read_ply(Reading& reading);
Scene read_obj(Reading& reading);
Scene read_stl(Reading& reading);
Scene read_off(Reading& reading);
Scene read_gltf(Reading& reading);
Scene read_3mf(Reading& reading);
Scene read_xyz(Reading& reading);
Scene read_pcd(Reading& reading);
Scene read_las(Reading& reading);
Scene read_prepared(Reading& reading);
/// For all that is not in the table. Throws FileError in a build without Assimp.
Scene read_with_assimp(Reading& reading);

bool is_prepared_file(const Signature& start);
bool is_binary_ply(const InputFile& file);
bool is_binary_stl(const InputFile& file);
/// Whether its size is exactly what a binary STL header counts.
bool is_whole_stl(const InputFile& file);

}  // namespace rastrum::io
