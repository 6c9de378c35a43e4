// SPDX-License-Identifier: GPL-2.0
#include "control/text_file.h"

#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <memory>
#include <span>

#include "model/error.h"
#include "model/text.h"

namespace sps {
namespace {

// Only Unicode is taken at ICU's word. It tells code pages apart by their prose, and these files
// have none.
std::string encoding_of(std::string_view bytes) {
  constexpr int kMerelyPossible = 20;  // of 100: as much as one stray zero earns UTF-16
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), static_cast<int>(bytes.size()), &status);
  int count = 0;
  const UCharsetMatch** best_first = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (const UCharsetMatch* match : std::span(best_first, count)) {
    const std::string_view name = ucsdet_getName(match, &status);
    if (name.starts_with("UTF") && ucsdet_getConfidence(match, &status) > kMerelyPossible) {
      return std::string(name);
    }
  }
  return "windows-1252";
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view file) {
  std::string text;
  icu::UnicodeString(bytes.data(), static_cast<int>(bytes.size()), encoding_of(bytes).c_str())
      .toUTF8String(text);
  // Converting a file twice leaves \r\r\n.
  for (const std::string_view line_end : {"\r\r\n", "\r\n", "\r"}) {
    text = replace_all(text, line_end, "\n");
  }
  if (const auto end = std::ranges::find(text, '\0'); end != text.end()) {
    fail("{}:{}: this is not UTF-8 text: unpack an archive, and save anything else as plain text",
         file, std::count(text.begin(), end, '\n') + 1);
  }
  if (text.ends_with('\x1a')) {  // the end-of-file mark of DOS
    text.pop_back();
  }
  return replace_all(text, "\ufeff", "");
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

std::optional<std::string> explain_pasting(std::string_view code) {
  for (const std::string_view quote : {"“", "”", "„", "‘", "’", "«", "»"}) {
    if (code.find(quote) != std::string_view::npos) {
      return fmt::format("the line has the curly quote {}: write straight quotes, \"", quote);
    }
  }
  if (trim(code).starts_with("```")) {
    return "``` belongs to the page that this was copied from: remove the line";
  }
  return std::nullopt;
}

}  // namespace sps
