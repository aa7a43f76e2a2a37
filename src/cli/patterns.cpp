#include "cli/patterns.hpp"

#include <algorithm>

#include "cli/values.hpp"

namespace rastrum::cli {

namespace fs = std::filesystem;

std::string confined(const std::string& name) {
  std::string safe;
  for (const fs::path& part : fs::path(name).relative_path()) {
    if (part.string().find_first_not_of('.') != std::string::npos)
      safe += (safe.empty() ? "" : "/") + part.string();
  }
  std::ranges::replace_if(
      safe, [](unsigned char c) { return c < ' '; }, '_');
  return safe.empty() ? "_" : safe;
}

fs::path expand(std::string_view pattern, const std::string& name, std::size_t index,
                std::optional<std::size_t> object) {
  std::string path;
  for (std::size_t open = pattern.find('{'); open != std::string_view::npos; open = pattern.find('{')) {
    path += pattern.substr(0, open);
    const std::string_view field = pattern.substr(open, pattern.substr(open).find('}') + 1);
    const bool of_object = object && field.starts_with("{object");
    const std::string key = of_object ? "{object" : "{index",
                      number = std::to_string(of_object ? *object : index);
    if (field == "{name}" || field == key + "}") {
      path += field == "{name}" ? name : number;
    } else if (field.starts_with(key + ":0")) {
      const std::string_view digits = field.substr(key.size() + 1);
      const std::size_t width = parse_count(digits.substr(0, digits.find_first_of("d}")), 1, 20);
      path += std::string(width - std::min(width, number.size()), '0') + number;
    } else {
      throw InvalidArgument(
          "a path may hold {name}, {index} or {index:04}, and that of an object's mask {object}, not "
          "'" +
          std::string(pattern.substr(open)) + "'");
    }
    pattern.remove_prefix(open + field.size());
  }
  return path + std::string(pattern);
}

fs::path identity_of(const fs::path& path) {
  std::error_code error;
  const fs::path canonical = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : canonical;
}

}  // namespace rastrum::cli
