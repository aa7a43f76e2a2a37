#pragma once

// The one place where text is decoded, cut into lines and words, and turned into numbers, whatever the
// locale.

#include <fast_float/fast_float.h>

#include <atomic>
#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

#include "io/encoding.hpp"
#include "io/input_file.hpp"

namespace rastrum::io {

/// For a message: in quotes, short and printable.
std::string quote(std::string_view word);

/// `lower` must be in lower case.
bool is_word(std::string_view word, std::string_view lower);

/// A file as 8-bit text without its byte-order mark: UTF-16 and UTF-32 are converted to UTF-8.
class Text {
 public:
  explicit Text(InputFile file);
  Text(const Text&) = delete;
  Text& operator=(const Text&) = delete;

  const InputFile& file() const { return file_; }
  std::string_view all() const { return text_; }
  bool was_converted() const { return !converted_.empty(); }

  /// "line N".
  std::string locate(const char* place) const;
  [[noreturn]] void fail(const char* place, const std::string& cause) const;

  /// Reads the spellings that the fast path does not. Returns false if `word` is no number.
  bool parse_odd_number(std::string_view word, double& value) const;

  /// Call when all numbers are read. Throws if a comma in them may be a decimal or a thousands mark.
  void require_clear_commas() const;

 private:
  InputFile file_;
  std::string converted_;
  std::string_view text_;
  mutable std::atomic<const char*> unclear_comma_ = nullptr;
  mutable std::atomic<bool> has_decimal_comma_ = false;
};

inline bool is_line_end(char c) { return c == '\n' || c == '\r'; }
inline bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/// A place in a Text, with an end. Nothing but next_line() and next_content() leaves the current line.
/// A # starts a comment, and a backslash at the end of a line continues it.
class Cursor {
 public:
  explicit Cursor(const Text& text) : Cursor(text, text.all()) {}
  Cursor(const Text& text, std::string_view part)
      : text_(&text), at_(part.data()), end_(part.data() + part.size()) {}

  const char* place() const { return at_; }
  std::string_view rest() const { return {at_, end_}; }
  bool at_end() const { return at_ == end_; }
  [[noreturn]] void fail(const std::string& cause) const { text_->fail(at_, cause); }

  /// Skips blanks, and says whether the line has another word.
  bool more() {
    if (at_ != end_ && *at_ == ' ') ++at_;
    if (at_ != end_ && static_cast<signed char>(*at_) > '#' && *at_ != '\\') return true;
    return at_ != end_ && !is_line_end(*at_) && more_after_blanks();
  }

  void next_line();

  /// Moves to the next word, on whatever line. Returns false at the end.
  bool next_content() {
    while (!more() && !at_end()) next_line();
    return !at_end();
  }

  /// Empty at the end of the line.
  std::string_view word() { return more() ? raw_word() : std::string_view(); }

  /// The rest of the line, trimmed; a # is part of it.
  std::string_view rest_of_line();

  /// Takes `c` if it is the very next character.
  bool accept(char c) {
    const bool found = at_ != end_ && *at_ == c;
    at_ += found ? 1 : 0;
    return found;
  }

  bool at_word_end() const { return at_ == end_ || is_space(*at_) || *at_ == '#'; }

  /// Both throw if the line has no such next word.
  double number() {
    double value = 0;
    if (!more()) fail_missing();
    const auto [after, error] = fast_float::from_chars(at_, end_, value);
    if (error != std::errc() || (after != end_ && !is_space(*after))) return odd_number();
    at_ = after;
    return value;
  }

  std::int64_t integer();

  /// Takes an optional sign and up to 18 digits, here. Returns false, and takes nothing, if there are none.
  bool digits(std::int64_t& value) {
    const char* p = at_;
    const bool negative = p != end_ && *p == '-';
    if (negative || (p != end_ && *p == '+')) ++p;
    const char* first = p;
    std::uint64_t sum = 0;
    for (; p != end_ && static_cast<unsigned char>(*p - '0') < 10; ++p) sum = sum * 10 + (*p - '0');
    if (p == first || p - first > 18) return false;
    value = negative ? -static_cast<std::int64_t>(sum) : static_cast<std::int64_t>(sum);
    at_ = p;
    return true;
  }

 private:
  std::string_view raw_word() {
    const char* first = at_;
    while (at_ != end_ && !is_space(*at_)) ++at_;
    return {first, at_};
  }

  bool more_after_blanks();
  double odd_number();
  [[noreturn]] void fail_missing() const;

  const Text* text_;
  const char* at_;
  const char* end_;
};

/// Cuts `part` into runs of whole lines for threads to share. Each run but the first starts with a line for
/// which `may_start`, if given, holds.
std::vector<std::string_view> split_lines(const Text& text, std::string_view part,
                                          const std::function<bool(Cursor)>& may_start = {});

/// parallel_for that throws the error of the lowest index, so that a file's first fault is the one named.
void parse_in_parallel(std::size_t count, const std::function<void(std::size_t)>& parse);

}  // namespace rastrum::io
