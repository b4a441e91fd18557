// Ten seconds of signal, with each beat's label and symbol.
const TRACE_S = data.longestBeat * 10 / 3;
const traceSpan = () => [state.centre - TRACE_S / 2, state.centre + TRACE_S / 2];
const leadIn = data.trace ? data.trace.leadIn / data.trace.fs : 0.1;
const GUTTER = 60; // for the calibration bar
let traceRequests = 0;

// A round height that fits in `room`. One is the custom, so it is preferred to two.
function barHeight(room) {
  const decade = 10 ** Math.floor(Math.log10(room));
  return decade * (decade === 1 ? [5, 1] : [5, 2, 1]).find(times => times * decade <= room * (1 + 1e-9));
}

// A calibration bar in the left margin, and a grid of half its height. The trace's zero is arbitrary.
function drawScale(pen, width, [low, high], yOf, perValue, unit) {
  const bar = barHeight(perValue * (high - low)), size = bar / perValue, label = `${short(bar)} ${unit}`;
  for (let line = 0; line <= 2 * (high - low) / size; line++) {
    box(pen, "#f6dede", GUTTER, Math.round(yOf(low + line * size / 2)), width, 1);
  }
  box(pen, BLUE, GUTTER - 10, yOf(low + size), 3, yOf(low) - yOf(low + size));
  write(pen, label, GUTTER - 13, yOf(low + size / 2) + 4, "right", BLUE);
  return `Bar ${label}; grid 200 ms by ${short(bar / 2)} ${unit}.`;
}

async function drawTrace() {
  const request = ++traceRequests, span = traceSpan(), kind = byId("cleaned")?.checked ? "clean" : "raw";
  const values = data.trace && await samples(kind, ...span.map(sampleAt));
  if (request !== traceRequests) return;
  const {pen, width, height} = blank(byId("trace")), xOf = scale(span, GUTTER, width), bottom = height - 16;
  for (let fifth = Math.max(Math.ceil(span[0] * 5), 0); fifth < span[1] * 5; fifth++) {
    box(pen, fifth % 5 ? "#fbecec" : "#f0cccc", xOf(fifth / 5), 26, 1, bottom - 26);
    if (fifth % 5 === 0) write(pen, clock(fifth / 5), xOf(fifth / 5), height - 3, "center");
  }
  for (let beat = Math.max(firstBeatFrom(span[0]) - 1, 0); beats.time[beat] < span[1] + leadIn; beat++) {
    const left = xOf(beats.time[beat] - leadIn), right = xOf((beats.time[beat + 1] ?? whole[1]) - leadIn);
    const shade = beat === state.beat ? "#0072b222" : beat === otherBeat() ? "#d55e001c" : beats.usable[beat] ? "" : "#59636e22";
    if (shade) box(pen, shade, left, 26, right - left, bottom - 26);
    box(pen, colourOf(kindOf(beat)), left, 18, right - left - 2, 6);
    const name = labelOf(beat) + (symbolOf(beat) < 0 ? "" : ` ${symbolOf(beat)}`);
    write(pen, name, xOf(beats.time[beat]), 13, "center", labelOf(beat) === "N" ? INK : WARM);
    if (!values) box(pen, INK, xOf(beats.time[beat]), 60, 1, bottom - 90);
  }
  pen.clearRect(0, 0, GUTTER, height);
  if (values) {
    const startOf = data.trace.start + sampleAt(span[0]) / data.trace.fs;
    const range = limits(values), yOf = scale(range, bottom - 4, 30), {millivolts, whyNoScale} = data.trace;
    byId("scale").value = kind === "clean" ? drawScale(pen, width, range, yOf, 1, "R")
      : millivolts ? drawScale(pen, width, range, yOf, millivolts, "mV")
      : `No voltage scale: ${whyNoScale}.`;
    curve(pen, INK, values, k => xOf(startOf + k / data.trace.fs), yOf);
  }
  const beat = state.beat, interval = 1000 * (beats.time[beat] - beats.time[beat - 1]);
  byId("beat").value = [
    `Beat at ${clock(beats.time[beat], 2)}: ${labelOf(beat)}`,
    symbolOf(beat) >= 0 && `symbol ${symbolOf(beat)}`,
    interval > 0 && `${interval.toFixed(0)} ms after the last`,
    beats.md[beat] >= 0 && `MD ${short(beats.md[beat])}`,
    beats.mdAligned[beat] >= 0 && `aligned ${short(beats.mdAligned[beat])}`,
    [false, "in an irregular run", "in atrial fibrillation"][beats.af[beat]],
    !beats.usable[beat] && "not usable",
  ].filter(Boolean).join(", ");
}
