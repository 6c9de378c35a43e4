// SPDX-License-Identifier: GPL-2.0
#include "workload/aligned.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <span>

#include "model/text.h"
#include "workload/cell.h"
#include "workload/csv.h"

namespace sps::lab {
namespace {

using Word = AlignedTable::Word;
using Words = std::vector<Word>;

constexpr std::size_t kTabStop = 8;
constexpr std::size_t kSampleRows = 20;

bool adjoin(const Word& left, const Word& right) { return right.begin == left.end + 1; }

// Programs that pad by bytes, or count a bracket wrongly, are out by one.
bool near(std::size_t a, std::size_t b) { return a <= b + 1 && b <= a + 1; }

void join(Word& left, const Word& right) {
  left.text += " " + right.text;
  left.end = right.end;
  left.numbers = left.numbers > 0 && right.numbers > 0 ? left.numbers + right.numbers : 0;
}

bool completes(const Word& left, const Word& right) {
  const bool bracketed = right.text.starts_with('(') || right.text.starts_with('[');
  return left.text == "#" ||
         (parse_unit(right.text) && (left.numbers > 0 || (bracketed && adjoin(left, right))));
}

Words words_in(std::string_view line) {
  Words words;
  for (std::size_t at = 0; !line.empty() && words.size() <= kMaxColumns;) {
    if (line.front() == ' ' || line.front() == '\t') {
      at += line.front() == ' ' ? 1 : kTabStop - at % kTabStop;
      line.remove_prefix(1);
      continue;
    }
    const std::size_t close = line.front() == '"' ? line.find('"', 1) : std::string_view::npos;
    const bool quoted = close != std::string_view::npos;
    const std::string_view raw = line.substr(0, quoted ? close + 1 : line.find_first_of(" \t"));
    const std::string text(trim(quoted ? raw.substr(1, close - 1) : raw));
    const Word word{text, at, at + width_of(raw), is_time(text) ? 1 : 0};
    if (!words.empty() && completes(words.back(), word)) {
      join(words.back(), word);
      words.back().numbers = is_time(words.back().text) ? 1 : 0;
    } else {
      words.push_back(word);
    }
    at = word.end;
    line.remove_prefix(raw.size());
  }
  return words;
}

// Those of `words` that are straight above or below some part of `other`.
std::span<const Word> facing(const Words& words, const Word& other) {
  const auto first = std::ranges::upper_bound(words, other.begin, {}, &Word::end);
  return {first, std::ranges::lower_bound(first, words.end(), other.end, {}, &Word::begin)};
}

// Whether two words of a header, one space apart, name two columns. It takes a number to show that.
bool are_two_names(const Word& left, const Word& right, const std::vector<Words>& rows) {
  int votes = 0;
  for (const Words& row : rows) {
    const auto under_left = facing(row, left);
    const auto under_right = facing(row, right);
    if (under_left.empty()) {
      continue;
    }
    const Word& word = under_left.back();
    if (under_right.empty()) {
      votes += word.numbers > 0 && word.begin > left.begin && word.end == left.end ? 1 : 0;
    } else if (&word == under_right.data()) {
      --votes;
    } else {
      votes += word.numbers + under_right.front().numbers > 0 ? 1 : 0;
    }
  }
  return votes > 0;
}

// `words`, where each is joined to the one before if they adjoin and `belong` together.
template <typename Belong>
Words phrases_of(const Words& words, Belong belong) {
  Words phrases;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (i > 0 && adjoin(words[i - 1], words[i]) && belong(phrases.back(), words[i])) {
      join(phrases.back(), words[i]);
    } else {
      phrases.push_back(words[i]);
    }
  }
  return phrases;
}

// Nothing unless each phrase has a name of its own, and each number is flush with its name.
std::optional<std::vector<std::string>> line_up(const Words& words, const Words& names) {
  if (names.size() < 2 || std::ranges::adjacent_find(words, std::not_fn(adjoin)) == words.end()) {
    return std::nullopt;  // single spaces align nothing
  }
  const auto share_a_name = [&](const Word& left, const Word& right) {
    const auto a = facing(names, left);
    const auto b = facing(names, right);
    return a.empty() || b.empty() || a.data() == b.data();
  };
  std::vector<std::string> cells(names.size());
  for (const Word& phrase : phrases_of(words, share_a_name)) {
    const auto after = std::ranges::lower_bound(names, phrase.end, {}, &Word::begin);
    if (after == names.begin() || facing(names, phrase).size() > 1) {
      return std::nullopt;
    }
    const Word& name = *std::prev(after);
    const bool flush = near(phrase.begin, name.begin) || near(phrase.end, name.end);
    std::string& cell = cells[after - names.begin() - 1];
    if (!cell.empty() || phrase.numbers > (flush ? 1 : 0)) {
      return std::nullopt;
    }
    cell = phrase.text;
  }
  return cells;
}

}  // namespace

AlignedTable::AlignedTable(const std::vector<std::string_view>& lines) {
  std::vector<Words> below;  // the nearest rows of figures
  // Upwards, so that a header wins over the units and the ruled line under it.
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    Words words = words_in(*line);
    if (std::ranges::any_of(words, &Word::numbers)) {
      below.insert(below.begin(), std::move(words));
      below.resize(std::min(below.size(), kSampleRows));
    } else if (!std::ranges::all_of(words, is_missing, &Word::text)) {
      Words names = phrases_of(words, [&](const Word& left, const Word& right) {
        return !are_two_names(left, right, below);
      });
      const auto lines_up = [&](const Words& row) { return line_up(row, names).has_value(); };
      if (2 * std::ranges::count_if(below, lines_up) > std::ssize(below)) {
        header_ = *line;
        names_ = std::move(names);
      }
    }
  }
}

std::vector<std::string> AlignedTable::split(std::string_view line) const {
  const Words words = line == header_ ? names_ : words_in(line);
  std::vector<std::string> texts;
  std::ranges::transform(words, std::back_inserter(texts), &Word::text);
  return line_up(words, names_).value_or(texts);
}

}  // namespace sps::lab
