// The tracks that share one time axis.
const heartRate = Float32Array.from(beats.time, (time, k) => {
  const interval = time - beats.time[k - 1];
  return interval <= data.longestBeat && beats.usable[k - 1] ? 60 / interval : NaN;
});
const kindOf = beat => data.symbols ? symbolOf(beat) : symbolLabels.indexOf(labelOf(beat));

// Where beats are closer than a pixel, each column shows them in order, from top to bottom.
function bandTrack({pen, xOf, first, stop}, top, height) {
  for (let beat = first; beat < stop;) {
    const x = Math.floor(xOf(beats.time[beat])), start = beat;
    while (beat < stop && xOf(beats.time[beat]) < x + 1) beat++;
    const end = Math.min(beats.time[beat] ?? whole[1], beats.time[beat - 1] + data.longestBeat);
    const width = Math.max(Math.floor(xOf(end)) - x, 1), each = height / (beat - start);
    for (let k = start, from = start; k < beat; k++) {
      if (k + 1 < beat && kindOf(k + 1) === kindOf(k)) continue;
      box(pen, colourOf(kindOf(k)), x, top + (from - start) * each, width > 5 ? width - 1 : width, (k + 1 - from) * each);
      from = k + 1;
    }
  }
}

function sharesTrack({pen, xOf, first, stop}, top, height) {
  const [from, to] = state.span, bins = clamp(Math.round((stop - first) / 25), 1, 240);
  for (let bin = 0; bin < bins; bin++) {
    const edges = [bin, bin + 1].map(edge => from + (to - from) * edge / bins), counts = [];
    const [left, right] = edges.map(edge => Math.round(xOf(edge))), [low, high] = edges.map(firstBeatFrom);
    let total = 0, y = top + height;
    for (let beat = low; beat < high; beat++) {
      if (kindOf(beat) >= 0) counts[kindOf(beat)] = (counts[kindOf(beat)] ?? 0) + 1, total++;
    }
    counts.forEach((count, kind) => {
      y -= height * count / total;
      box(pen, colourOf(kind), left, y, right - left, height * count / total);
    });
  }
}

function dotsTrack(name, values, range, bend = value => value) {
  const draw = ({pen, xOf, first, stop}, top, height) => {
    const yOf = scale(range.map(bend), top + height - 2, top + 1), size = stop - first > 5000 ? 1 : 2;
    pen.fillStyle = INK;
    pen.globalAlpha = stop - first > 20000 ? 0.25 : 0.7;
    for (let beat = first; beat < stop; beat++) {
      if (values[beat] >= 0) pen.fillRect(xOf(beats.time[beat]), yOf(bend(clamp(values[beat], ...range))), size, size);
    }
    pen.globalAlpha = 1;
  };
  return {name, height: 56, range, bend, draw};
}

const fromZero = values => [0, Math.max(limits(values.map(value => value ?? NaN))[1], 1)];

function stepsTrack(name, rows, valueOf, range = fromZero(rows.map(valueOf))) {
  const draw = ({pen, xOf}, top, height) => {
    for (const row of rows) {
      const size = height * valueOf(row) / range[1], x = Math.round(xOf(row.start_s));
      box(pen, "#7f9bb5", x, top + height - size, Math.max(Math.round(xOf(row.end_s)) - x, 1), size);
    }
  };
  return {name, height: 36, range, draw};
}

// The track with a line across each window, at the level of the control in `column`.
function withControl(track, legend, column) {
  const rows = data.windows.filter(row => row[column] !== null), {range, bend = value => value} = track;
  const draw = (view, top, height) => {
    track.draw(view, top, height);
    const {pen, xOf} = view, yOf = scale(range.map(bend), top + height - 1, top + 1);
    for (const row of rows) {
      box(pen, WARM, xOf(row.start_s), yOf(bend(clamp(row[column], ...range))) - 1, xOf(row.end_s) - xOf(row.start_s), 2);
    }
  };
  return rows.length ? {...track, legend, draw} : track;
}

function spansTrack(name, rows, colourOfRow) {
  const draw = ({pen, xOf}, top, height) => {
    for (const row of rows) {
      box(pen, colourOfRow(row), xOf(row.start_s), top, Math.max(xOf(row.end_s) - xOf(row.start_s), 1), height);
    }
  };
  return {name, height: 11, rows, draw};
}

function spansWhere(holds) {
  const spans = [];
  for (let beat = 0; beat < lastBeat; beat++) {
    if (!holds(beat)) continue;
    if (spans.at(-1)?.end_s !== beats.time[beat]) spans.push({start_s: beats.time[beat]});
    spans.at(-1).end_s = beats.time[beat + 1];
  }
  return spans;
}

// In the symbols that are shown, so it falls as they are merged.
function entropyOf(row) {
  const counts = new Map(), stop = firstBeatFrom(row.end_s);
  for (let beat = firstBeatFrom(row.start_s); beat < stop; beat++) {
    if (symbolOf(beat) >= 0) counts.set(symbolOf(beat), (counts.get(symbolOf(beat)) ?? 0) + 1);
  }
  return [...counts.values()].reduce((bits, count) => bits + count / row.beats * Math.log2(row.beats / count), 0);
}

// Published and aligned values share their scales, so that they can be compared by eye.
const positive = values => values.filter(value => value > 0);
const hasAligned = beats.mdAligned.some(md => md >= 0);
const mdLimits = [beats.md, beats.mdAligned, data.windows.map(row => row.md_noise)]
  .map(positive).filter(values => values.length).flatMap(values => limits(values, 0.001));
const mdRange = mdLimits.length ? [Math.min(...mdLimits), Math.max(...mdLimits)] : [0.001, 1];
const mvRange = fromZero(data.windows.flatMap(row => [row.mv, row.mv_aligned, row.mv_shuffled]));
const mdTrack = (name, values) => dotsTrack(name, values, mdRange, Math.log);
const mvTrack = (name, column) => stepsTrack(name, data.windows, row => row[column], mvRange);
const tracks = [
  {name: data.symbols ? "Symbols" : "Labels", height: 44, draw: bandTrack},
  {name: "Their shares", height: 44, draw: sharesTrack},
  dotsTrack("Heart rate, /min", heartRate, limits(heartRate, 0.001)),
  data.trace && mdTrack("MD, R² (log)", beats.md),
  hasAligned && withControl(mdTrack("Aligned MD", beats.mdAligned), "noise floor", "md_noise"),
  data.trace && withControl(mvTrack("MV", "mv"), "shuffled", "mv_shuffled"),
  hasAligned && mvTrack("Aligned MV", "mv_aligned"),
  data.symbols && stepsTrack("Entropy, bits", data.symbols.entropy, entropyOf),
  data.symbols && spansTrack("High, low entropy", data.symbols.episodes, row => row.kind === "high" ? WARM : BLUE),
  data.symbols && spansTrack("Rhythms", data.symbols.rhythms, row => [WARM, "#009e73"][row.period - 2] ?? "#7b3294"),
  spansTrack("Fibrillation", spansWhere(beat => beats.af[beat] === 2), () => WARM),
  spansTrack("Irregular runs", spansWhere(beat => beats.af[beat] === 1), () => "#e69f00"),
  spansTrack("Rejected", spansWhere(beat => !beats.usable[beat]), () => SOFT),
].filter(Boolean);
const GAP = 7;
let trackTop = 4;
for (const track of tracks) {
  track.top = trackTop;
  trackTop += track.height + GAP;
}
byId("timeline").style.height = `${trackTop + 16}px`;
const timelineScale = () => scale(state.span, MARGIN, byId("timeline").clientWidth);
const timeAtPixel = x => scale([MARGIN, byId("timeline").clientWidth], ...state.span)(x);

function drawTimeline(dragged) {
  const {pen, width} = blank(byId("timeline")), xOf = timelineScale(), [from, to] = state.span;
  const view = {pen, xOf, first: Math.max(firstBeatFrom(from) - 1, 0), stop: firstBeatFrom(to)};
  for (const track of tracks) {
    box(pen, "#f5f7f9", MARGIN, track.top, width, track.height);
    track.draw(view, track.top, track.height);
  }
  box(pen, "black", xOf(state.centre) - 0.5, 0, 1.5, trackTop);
  if (dragged) box(pen, "#0072b233", dragged[0], 0, dragged[1] - dragged[0], trackTop);
  pen.clearRect(0, 0, MARGIN, trackTop);
  for (const {name, legend, top, height, range} of tracks) {
    write(pen, name, 0, top + height / 2 + (legend ? -2 : 4), "left", INK);
    if (legend) write(pen, `— ${legend}`, 0, top + height / 2 + 10, "left", WARM);
    if (range) range.forEach((limit, k) => write(pen, short(limit, limit < 1 ? 2 : 3), MARGIN - 4, k ? top + 8 : top + height, "right"));
  }
  const steps = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 604800];
  const step = steps.find(size => xOf(from + size) - MARGIN > 25 + 6.5 * clock(to).length) ?? steps.at(-1);
  for (let time = Math.ceil((from + clockStart) / step) * step - clockStart; xOf(time) < width - 25; time += step) {
    box(pen, SOFT, xOf(time), trackTop - GAP, 1, 5);
    write(pen, clock(time), xOf(time), trackTop + 9, "center");
  }
  byId("range").value = `${clock(from)} – ${clock(to)}`;
}

function showSpan(centre, length) {
  const size = Math.min(Math.max(length, 10), whole[1] - whole[0]);
  const from = clamp(centre - size / 2, whole[0], whole[1] - size);
  state.span = [from, from + size];
  drawTimeline();
}

// The episode under a click, give or take two pixels.
function episodeAt(x, y) {
  const xOf = timelineScale(), track = tracks.find(({top, height}) => y >= top && y <= top + height);
  return track?.rows?.find(row => x >= xOf(row.start_s) - 2 && x <= xOf(row.end_s) + 2);
}
