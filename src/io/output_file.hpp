#pragma once

#include <filesystem>
#include <initializer_list>
#include <string_view>

namespace rastrum::io {

/// Writes `parts` one after another, making missing folders. The file appears whole or not at all, also if
/// the process is killed. Throws FileError.
void write_file(const std::filesystem::path& path, std::initializer_list<std::string_view> parts);

/// Throws FileError if write_file is sure to fail. Makes nothing.
void require_writable(const std::filesystem::path& path);

}  // namespace rastrum::io
