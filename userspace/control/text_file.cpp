// SPDX-License-Identifier: GPL-2.0
#include "control/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <memory>

#include "model/error.h"

namespace sps::lab {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kByteOrderMark = "\ufeff";

struct Encoding {
  std::string_view mark;
  const char* name;
};

// UTF-32's mark begins with UTF-16's, so it goes first.
constexpr auto kMarked = std::to_array<Encoding>({{"\xff\xfe\0\0"sv, "UTF-32LE"},
                                                  {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                                  {"\xff\xfe", "UTF-16LE"},
                                                  {"\xfe\xff", "UTF-16BE"}});

const char* detect_encoding(std::string_view bytes) {
  for (const Encoding& encoding : kMarked) {
    if (bytes.starts_with(encoding.mark)) {
      return encoding.name;
    }
  }
  // Without a mark, UTF-16 shows by the zero half of its first two characters.
  if (bytes.size() >= 4 && bytes[1] == 0 && bytes[3] == 0) {
    return "UTF-16LE";
  }
  return bytes.size() >= 4 && bytes[0] == 0 && bytes[2] == 0 ? "UTF-16BE" : "UTF-8";
}

// Sets `text` to as much of `bytes` as is valid, and returns whether that is all.
bool convert(std::string_view bytes, const char* encoding, std::string& text) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    fail_errno("cannot convert from {}", encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  text.clear();
  text.reserve(bytes.size());
  char* in = const_cast<char*>(bytes.data());
  for (std::size_t in_left = bytes.size(); in_left > 0;) {
    std::array<char, 1 << 16> buffer;
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    const bool stuck =
        iconv(converter.get(), &in, &in_left, &out, &out_left) == SIZE_MAX && errno != E2BIG;
    text.append(buffer.data(), out);
    if (stuck) {
      return false;
    }
  }
  return true;
}

// Any run of \r before \n belongs to it: converting a file twice leaves \r\r\n.
void unify_line_ends(std::string& text) {
  std::size_t kept = 0;
  std::size_t returns = 0;
  for (const char c : text) {
    if (c == '\r') {
      ++returns;
      continue;
    }
    for (; returns > 0 && c != '\n'; --returns) {
      text[kept++] = '\n';
    }
    returns = 0;
    text[kept++] = c;
  }
  text.resize(kept);
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view file) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\x1f\x8b")) {
    fail("{}: this is a workbook or an archive, not text: unpack it, or save it as CSV", file);
  }
  const char* encoding = detect_encoding(bytes);
  std::string text;
  // Windows-1252 leaves five bytes undefined, which other code pages use.
  const bool whole = convert(bytes, encoding, text) ||
                     (encoding == "UTF-8"sv &&
                      (convert(bytes, "WINDOWS-1252", text) || convert(bytes, "ISO-8859-1", text)));
  unify_line_ends(text);
  if (const auto end = std::ranges::find(text, '\0'); !whole || end != text.end()) {
    fail("{}:{}: this is not {} text: save the file as UTF-8", file,
         std::count(text.begin(), end, '\n') + 1, encoding);
  }
  std::string_view body = text;
  while (body.starts_with(kByteOrderMark)) {
    body.remove_prefix(kByteOrderMark.size());
  }
  text.erase(0, text.size() - body.size());
  if (text.ends_with('\x1a')) {  // the end-of-file mark of DOS
    text.pop_back();
  }
  return text;
}

std::string read_text(const std::string& path, std::size_t limit_mib) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) {
    fail_errno("cannot open {}", path);
  }
  std::string bytes;
  std::array<char, 1 << 16> buffer;
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    if (bytes.size() + count > limit_mib << 20U) {
      fail("{} is larger than the limit of {} MiB: keep a part of it", path, limit_mib);
    }
    bytes.append(buffer.data(), count);
  }
  if (std::ferror(file.get()) != 0) {
    fail_errno("cannot read {}", path);
  }
  return decode_text(bytes, path);
}

std::string_view trim(std::string_view text) {
  // Joining files leaves byte-order marks in the middle.
  constexpr std::array kSpaces{" "sv, "\t"sv, "\n"sv, "\u00a0"sv, "\u200b"sv, kByteOrderMark};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kSpaces) {
      text.remove_prefix(text.starts_with(blank) ? blank.size() : 0);
      text.remove_suffix(text.ends_with(blank) ? blank.size() : 0);
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return lower;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = 0; (at = text.find(from)) != std::string_view::npos;) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kMost = 60;
  return fmt::format("'{}{}'", text.substr(0, kMost), text.size() > kMost ? "..." : "");
}

}  // namespace sps::lab
