#include "io/text.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>

#include "device/parallel.hpp"
#include "io/encoding.hpp"

namespace rastrum::io {
namespace {

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF", no_break_space = "\xC2\xA0",
                           minus_sign = "\xE2\x88\x92";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether a number with one comma could be thousands, as in 1,250, and not a fraction, as in 0,250 or 1,25.
bool may_be_grouped(std::string_view number, std::size_t comma) {
  const std::size_t first = number.find_first_not_of('-');
  return number.size() == comma + 4 && comma > first && comma - first <= 3 && number[first] != '0' &&
         std::ranges::all_of(number.substr(comma + 1), is_digit);
}

}  // namespace

std::string quote(std::string_view word) {
  std::string shown = to_utf8(word.substr(0, 60));
  std::ranges::replace_if(
      shown, [](char c) { return static_cast<unsigned char>(c) < ' ' || c == 127; }, '?');
  return "'" + shown + (word.size() > 60 ? "...'" : "'");
}

bool is_word(std::string_view word, std::string_view lower) {
  return std::ranges::equal(
      word, lower, [](char c, char wanted) { return (c >= 'A' && c <= 'Z' ? c + 32 : c) == wanted; });
}

Text::Text(InputFile file)
    : file_(std::move(file)),
      converted_(from_wide_text(file_.bytes())),
      text_(was_converted() ? converted_ : file_.bytes()) {
  while (text_.starts_with(byte_order_mark)) text_.remove_prefix(byte_order_mark.size());
}

std::string Text::locate(const char* place) const {
  std::size_t line = 1;
  for (const char* p = text_.data(); p < place; ++p)
    line += *p == '\n' || (*p == '\r' && (p + 1 == place || p[1] != '\n')) ? 1 : 0;
  return "line " + std::to_string(line);
}

void Text::fail(const char* place, const std::string& cause) const {
  file_.fail(locate(place) + ": " + cause);
}

bool Text::parse_odd_number(std::string_view word, double& value) const {
  std::string number = lower_case(word);
  if (number.starts_with(minus_sign)) number.replace(0, minus_sign.size(), "-");
  if (number.starts_with('+') && !number.starts_with("+-")) number.erase(0, 1);
  if (number.ends_with(',')) number.pop_back();
  // As Microsoft's runtime prints them.
  for (const auto& [spelling, plain] :
       {std::pair{"1.#inf", "inf"}, {"1.#ind", "nan"}, {"1.#qnan", "nan"}, {"1.#snan", "nan"}}) {
    const std::size_t sign = number.starts_with('-') ? 1 : 0;
    if (number.find(spelling) == sign) number.replace(sign, std::string::npos, plain);
  }
  std::ranges::replace(number, 'd', 'e');  // Fortran's exponent
  if (number.starts_with("nan(") || number.starts_with("-nan(")) number = "nan";
  if (const std::size_t comma = number.find(','); comma != std::string::npos) {
    if (may_be_grouped(number, comma)) {
      const char* none = nullptr;
      unclear_comma_.compare_exchange_strong(none, word.data());
    } else {
      has_decimal_comma_ = true;
    }
    number[comma] = '.';
  }
  const char* end = number.data() + number.size();
  const auto result = fast_float::from_chars(number.data(), end, value);
  return result.ptr == end && result.ec != std::errc::invalid_argument;
}

void Text::require_clear_commas() const {
  const char* place = unclear_comma_;
  if (place == nullptr || has_decimal_comma_) return;
  fail(place, "the comma in " + quote(Cursor(*this, text_.substr(place - text_.data())).word()) +
                  " may mark decimals or thousands: write the numbers with a decimal point alone");
}

void Cursor::next_line() {
  // Eight bytes at a time, looking for any below 14.
  for (std::uint64_t word = 0; end_ - at_ >= 8 && std::endian::native == std::endian::little;) {
    std::memcpy(&word, at_, 8);
    const std::uint64_t low = (word - 0x0E0E0E0E0E0E0E0EU) & ~word & 0x8080808080808080U;
    at_ += low == 0 ? 8 : std::countr_zero(low) / 8;
    if (low == 0) continue;
    if (is_line_end(*at_)) break;
    ++at_;
  }
  while (at_ != end_ && !is_line_end(*at_)) ++at_;
  accept('\r');
  accept('\n');
}

bool Cursor::more_after_blanks() {
  while (at_ != end_ && !is_line_end(*at_) && *at_ != '#') {
    // NUL pads files, and Ctrl-Z ends those from DOS.
    if (is_space(*at_) || *at_ == '\0' || *at_ == '\x1A') {
      ++at_;
    } else if (rest().starts_with(byte_order_mark)) {
      at_ += byte_order_mark.size();
    } else if (rest().starts_with(no_break_space)) {
      at_ += no_break_space.size();
    } else if (*at_ == '\\' && at_ + 1 != end_ && is_line_end(at_[1])) {
      next_line();
    } else {
      return true;
    }
  }
  return false;
}

std::string_view Cursor::rest_of_line() {
  while (at_ != end_ && is_space(*at_) && !is_line_end(*at_)) ++at_;
  const char* first = at_;
  while (at_ != end_ && !is_line_end(*at_)) ++at_;
  std::string_view line(first, at_);
  while (!line.empty() && (is_space(line.back()) || line.back() == '\0' || line.back() == '\x1A'))
    line.remove_suffix(1);
  return line;
}

double Cursor::odd_number() {
  const char* first = at_;
  const auto ends_word = [&] {
    const bool comment = *at_ == '#' && !(at_ != first && at_[-1] == '.');
    return is_space(*at_) || comment || *at_ == '\0' || *at_ == '\x1A' ||
           rest().starts_with(no_break_space) || rest().starts_with("\\\n") || rest().starts_with("\\\r");
  };
  while (at_ != end_ && !ends_word()) ++at_;
  double value = 0;
  if (!text_->parse_odd_number({first, at_}, value)) fail(quote({first, at_}) + " is not a number");
  return value;
}

std::int64_t Cursor::integer() {
  if (!more()) fail_missing();
  const char* first = at_;
  if (std::int64_t value = 0; digits(value) && at_word_end()) return value;
  at_ = first;
  const double value = number();
  if (!(value == std::floor(value) && std::abs(value) < 9e18))
    fail(quote({first, at_}) + " is not a whole number");
  return static_cast<std::int64_t>(value);
}

void Cursor::fail_missing() const {
  const bool is_last = at_ == text_->all().data() + text_->all().size();
  fail(is_last ? "the file is cut short: a number is missing" : "a number is missing");
}

std::vector<std::string_view> split_lines(const Text& text, std::string_view part,
                                          const std::function<bool(Cursor)>& may_start) {
  constexpr std::size_t run_bytes = grain::bytes;
  std::vector<std::string_view> runs;
  while (part.size() > run_bytes) {
    Cursor cursor(text, part.substr(run_bytes));
    const auto continues = [&] {
      const std::string_view before(part.data(), cursor.place());
      return before.ends_with("\\\n") || before.ends_with("\\\r") || before.ends_with("\\\r\n");
    };
    do {
      cursor.next_line();
    } while (!cursor.at_end() && (continues() || (may_start && !may_start(cursor))));
    runs.emplace_back(part.data(), cursor.place());
    text.file().release(runs.back());
    part = cursor.rest();
  }
  runs.push_back(part);
  return runs;
}

void parse_in_parallel(std::size_t count, const std::function<void(std::size_t)>& parse) {
  std::mutex mutex;
  std::exception_ptr first_error;
  std::atomic<std::size_t> failed = count;
  parallel_for(count, [&](std::size_t i) {
    try {
      if (i < failed) parse(i);
    } catch (...) {
      const std::scoped_lock lock(mutex);
      if (i < failed) {
        failed = i;
        first_error = std::current_exception();
      }
    }
  });
  if (first_error) std::rethrow_exception(first_error);
}

}  // namespace rastrum::io
