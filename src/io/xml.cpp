#include "io/xml.hpp"

#include <expat.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "checks.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace {

constexpr std::string_view blanks = " \t\r\n";

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

std::size_t line_of(XML_Parser parser) {
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
  return XML_GetCurrentLineNumber64(parser);
#else
  return XML_GetCurrentLineNumber(parser);
#endif
}

}  // namespace

XmlParser::XmlParser(const InputFile& file, std::string part,
                     std::function<void(const XmlParser&)> on_element)
    : spellings_(InputFile(file.path(), "")),
      part_(std::move(part)),
      on_element_(std::move(on_element)),
      expat_(XML_ParserCreate(nullptr), XML_ParserFree) {
  if (!expat_) throw std::bad_alloc();
  XML_SetUserData(expat_.get(), this);
  XML_SetElementHandler(
      expat_.get(),
      [](void* self, const char* name, const char** attributes) {
        guarded(self, [&](XmlParser& parser) { parser.start(name, attributes); });
      },
      [](void* self, const char*) { guarded(self, [](XmlParser& parser) { parser.path_.pop_back(); }); });
  XML_SetEntityDeclHandler(expat_.get(), [](void* self, auto... /*declaration*/) {
    guarded(self,
            [](const XmlParser& parser) { parser.fail("it declares entities, which are never expanded"); });
  });
  // Only names differ between code pages.
  XML_SetUnknownEncodingHandler(
      expat_.get(),
      [](void*, const char*, XML_Encoding* encoding) -> int {
        std::iota(std::begin(encoding->map), std::end(encoding->map), 0);
        return XML_STATUS_OK;
      },
      nullptr);
}

XmlParser::~XmlParser() = default;

const XmlElement* XmlElement::child(std::string_view wanted) const {
  const auto found = std::ranges::find(children, wanted, &XmlElement::name);
  return found == children.end() ? nullptr : &*found;
}

std::string XmlElement::attribute(std::string_view wanted) const {
  const auto found = attributes.find(wanted);
  return found == attributes.end() ? "" : found->second;
}

XmlElement XmlParser::read_tree(const InputFile& file) {
  XmlElement holder;
  XmlParser parser(file, "", [&parser](const XmlParser& at) {
    parser.open_.resize(at.path_.size());
    XmlElement& element = parser.open_.back()->children.emplace_back(
        XmlElement{std::string(at.name()), line_of(at.expat_.get())});
    for (const char** pair = at.attributes_; *pair != nullptr; pair += 2)
      element.attributes[pair[0]] = pair[1];
    parser.open_.push_back(&element);
  });
  parser.open_ = {&holder};
  XML_SetEncoding(parser.expat_.get(), "UTF-8");
  XML_SetCharacterDataHandler(parser.expat_.get(), [](void* self, const char* text, int length) {
    guarded(self, [&](XmlParser& at) { at.open_[at.path_.size()]->text.append(text, length); });
  });
  const std::string text = to_utf8(Text(file).all());
  const std::size_t end = text.rfind('>') + 1, piece = 1 << 20;
  for (std::size_t at = std::min(text.find('<'), end); at < end; at += piece)
    parser.feed(std::string_view(text).substr(at, std::min(piece, end - at)));
  parser.feed("", true);
  return std::move(holder.children[0]);
}

void XmlParser::guarded(void* self, const std::function<void(XmlParser&)>& work) noexcept {
  XmlParser& parser = *static_cast<XmlParser*>(self);
  try {
    if (!parser.error_) work(parser);
  } catch (...) {
    parser.error_ = std::current_exception();
    XML_StopParser(parser.expat_.get(), XML_FALSE);
  }
}

void XmlParser::start(const char* name, const char** attributes) {
  if (path_.size() == limits::node_depth)
    fail("its elements are nested deeper than the limit of " + std::to_string(limits::node_depth));
  path_.emplace_back(without_prefix(name));
  attributes_ = attributes;
  on_element_(*this);
}

void XmlParser::feed(std::string_view piece, bool is_last) {
  const XML_Status status =
      XML_Parse(expat_.get(), piece.data(), static_cast<int>(piece.size()), is_last ? 1 : 0);
  if (error_) std::rethrow_exception(error_);
  if (status != XML_STATUS_OK)
    fail(std::string("it is not valid XML: ") + XML_ErrorString(XML_GetErrorCode(expat_.get())));
}

void XmlParser::fail(const std::string& cause) const {
  spellings_.file().fail((part_.empty() ? "line " : quote(part_) + ", line ") +
                         std::to_string(line_of(expat_.get())) + ": " + cause);
}

std::optional<std::string_view> XmlParser::attribute(std::string_view name) const {
  for (const char** pair = attributes_; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == name) return pair[1];
  }
  return std::nullopt;
}

std::string_view XmlParser::text(std::string_view name) const {
  const auto value = attribute(name);
  if (!value) fail(quote(this->name()) + " lacks the attribute " + quote(name));
  return *value;
}

double XmlParser::to_number(std::string_view word) const {
  word = word.substr(0, word.find_last_not_of(blanks) + 1);
  word.remove_prefix(std::min(word.find_first_not_of(blanks), word.size()));
  double value = 0;
  const auto [end, error] = fast_float::from_chars(word.data(), word.data() + word.size(), value);
  if ((error != std::errc() || end != word.data() + word.size()) && !spellings_.parse_odd_number(word, value))
    fail(quote(word) + " is not a number");
  return value;
}

std::uint32_t XmlParser::to_index(double value) const {
  if (!(value >= 0 && value <= UINT32_MAX && value == std::floor(value)))
    fail(to_text(value) + " is not an index");
  return static_cast<std::uint32_t>(value);
}

std::vector<double> XmlParser::numbers(std::string_view name) const {
  std::vector<double> all;
  const std::string_view list = text(name);
  for (std::size_t at = list.find_first_not_of(blanks); at != std::string_view::npos;) {
    const std::size_t end = list.find_first_of(blanks, at);
    all.push_back(to_number(list.substr(at, end - at)));
    at = list.find_first_not_of(blanks, end);
  }
  return all;
}

}  // namespace rastrum::io
