#pragma once

// XML as a stream of elements, by Expat, so that a large file takes no memory for a tree.

#include <exception>
#include <functional>
#include <map>
#include <optional>

#include "io/text.hpp"

struct XML_ParserStruct;

namespace rastrum::io {

/// For the small files whose parts refer to each other.
struct XmlElement {
  std::string name;
  std::size_t line = 0;
  std::map<std::string, std::string, std::less<>> attributes{};
  std::string text{};
  std::vector<XmlElement> children{};

  /// The first of that name, or null.
  const XmlElement* child(std::string_view wanted) const;
  /// Empty if it is missing.
  std::string attribute(std::string_view wanted) const;
};

/// Names come without their namespace's prefix. Every failure is a FileError that names the part and the
/// line.
class XmlParser {
 public:
  /// `on_element` is called at each start tag, and asks the parser about it. `part` names the XML within
  /// `file`.
  XmlParser(const InputFile& file, std::string part, std::function<void(const XmlParser&)> on_element);
  XmlParser(const XmlParser&) = delete;
  XmlParser& operator=(const XmlParser&) = delete;
  ~XmlParser();

  /// The root of a whole file, in any encoding.
  static XmlElement read_tree(const InputFile& file);

  void feed(std::string_view piece, bool is_last = false);

  std::string_view name() const { return path_.back(); }
  /// Empty for the root.
  std::string_view parent() const { return path_.size() < 2 ? std::string_view() : path_[path_.size() - 2]; }

  std::optional<std::string_view> attribute(std::string_view name) const;
  /// These fail if the attribute is missing or malformed.
  std::string_view text(std::string_view name) const;
  double number(std::string_view name) const { return to_number(text(name)); }
  std::uint32_t index(std::string_view name) const { return to_index(number(name)); }
  std::vector<double> numbers(std::string_view name) const;
  std::uint32_t to_index(double value) const;

  [[noreturn]] void fail(const std::string& cause) const;

 private:
  double to_number(std::string_view word) const;
  void start(const char* name, const char** attributes);
  /// An exception must not pass through Expat, which is C.
  static void guarded(void* self, const std::function<void(XmlParser&)>& work) noexcept;

  Text spellings_;  ///< empty: it only reads odd numbers, and names the file
  std::string part_;
  std::function<void(const XmlParser&)> on_element_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> expat_;
  std::vector<std::string> path_;
  std::vector<XmlElement*> open_;  ///< of read_tree()
  const char** attributes_ = nullptr;
  std::exception_ptr error_;
};

}  // namespace rastrum::io
