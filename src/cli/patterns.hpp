#pragma once

// Paths with a place for a view's name or index.

#include <filesystem>
#include <optional>
#include <string>

namespace rastrum::cli {

/// Keeps a name's sub-folders, and drops whatever could lead out of the pattern's folder.
std::string confined(const std::string& name);

/// One pass over the pattern, so that braces in a name stay text. Throws InvalidArgument for an unknown
/// field.
std::filesystem::path expand(std::string_view pattern, const std::string& name, std::size_t index,
                             std::optional<std::size_t> object = {});

/// The same for all paths of one file, as far as that can be told.
std::filesystem::path identity_of(const std::filesystem::path& path);

}  // namespace rastrum::cli
