# The README's picture. $points has a line for each contender: name, misses (%), mean TS response.
set terminal svg size 860,380 font "sans-serif,13" background "white" noenhanced
set multiplot layout 1,2 title "The build scenario, on an emulated CPU. Shorter bars are better."
set border 3 linecolor "#888888"
set tics nomirror
set ytics scale 0
set yrange [|$points| - 0.4:-0.6]
set style fill solid noborder
unset key
colour(name) = name eq "sps-run" ? 0x1b7f4b : 0x9aa5b1
bar = "using (0):0:(0):(column(at)):($0 - 0.35):($0 + 0.35):(colour(strcol(1))):ytic(1)" . \
      " with boxxyerror linecolor rgb variable"
value = "using (column(at)):0:(sprintf(format, column(at))) with labels left offset 0.5,0"

set xlabel "deadlines missed (%)"
set xrange [0:119]
at = 2
format = "%.1f"
plot $points @bar, $points @value

set xlabel sprintf("mean response of short jobs (ms; alone: %.1f)", floor)
set xrange [0:*]
set offsets 0, graph 0.15, 0, 0
set arrow from floor, graph 0 to floor, graph 1 nohead dashtype 3 front
at = 3
plot $points @bar, $points @value
unset multiplot
