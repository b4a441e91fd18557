// The list of arrhythmias, each with a strip from just before its start.
const KIND_NAMES = {vf: "Ventricular flutter or fibrillation", vt: "Ventricular tachycardia", svt: "Supraventricular tachycardia", pause: "Pause", af: "Atrial fibrillation", paced: "Pacing"};
const STRIP_LEAD_IN = 0.2; // of the strip

async function drawStrip(canvas, episode) {
  const from = episode.start_s - STRIP_LEAD_IN * TRACE_S, span = [from, from + TRACE_S];
  const values = data.trace && await samples("raw", ...span.map(sampleAt));
  const {pen, width, height} = blank(canvas), xOf = scale(span, 0, width);
  box(pen, "#d55e001c", xOf(episode.start_s) - 4, 0, xOf(episode.end_s) - xOf(episode.start_s) + 8, height);
  if (values) curve(pen, INK, values, k => xOf(from + k / data.trace.fs), scale(limits(values), height - 2, 2));
  else for (let beat = firstBeatFrom(from); beats.time[beat] < span[1]; beat++) write(pen, labelOf(beat), xOf(beats.time[beat]), height / 2 + 4, "center", INK);
  canvas.dataset.drawn = "yes";
}

// A day can have thousands, so a strip is drawn only when it comes into view.
const strips = new WeakMap();
const stripWatcher = new IntersectionObserver(entries => {
  for (const {target} of entries.filter(entry => entry.isIntersecting)) {
    stripWatcher.unobserve(target);
    drawStrip(target, strips.get(target));
  }
});

function strip(episode) {
  const canvas = Object.assign(document.createElement("canvas"), {className: "strip"});
  strips.set(canvas, episode);
  stripWatcher.observe(canvas);
  return canvas;
}

function fillArrhythmias() {
  const kinds = Object.keys(KIND_NAMES), wanted = byId("arrhythmia-kind").value;
  const rows = data.arrhythmias.filter(row => row.kind === wanted || !wanted)
    .map(row => ({...row, duration_s: row.end_s - row.start_s}))
    .sort((one, other) => kinds.indexOf(one.kind) - kinds.indexOf(other.kind) || other.duration_s - one.duration_s);
  fillTable("arrhythmias", rows, {
    Kind: ["kind", kind => KIND_NAMES[kind]],
    Start: ["start_s", time => clock(time)],
    Seconds: ["duration_s", seconds => seconds.toFixed(1)],
    Beats: ["beats", count => count || ""],
    "Rate, /min": ["rate_bpm", rate => rate?.toFixed(0) ?? ""],
    Strip: ["start_s", (_, row) => strip(row)],
  }, row => {
    showEpisode(row);
    byId("trace").scrollIntoView({block: "nearest"});
  });
}

if (data.arrhythmias) {
  for (const [kind, name] of Object.entries(KIND_NAMES)) {
    const count = data.arrhythmias.filter(row => row.kind === kind).length;
    if (count) byId("arrhythmia-kind").add(new Option(`${name} (${count})`, kind));
  }
  byId("arrhythmia-kind").onchange = fillArrhythmias;
  fillArrhythmias();
}
