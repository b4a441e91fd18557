// Colours, clocks and canvases.
const INK = "#1c2530", SOFT = "#59636e", LINE = "#d8dde3", BLUE = "#0072b2", WARM = "#d55e00";
const MARGIN = 112; // for the tracks' names
const HUES = {N: 205, V: 12, S: 285, P: 130, Q: 50};

// A symbol's hue shows the commonest label of its beats. Its shade sets it apart from the others.
const tallies = [];
for (let beat = 0; beat <= lastBeat; beat++) {
  const tally = tallies[beats.symbol[beat]] ??= {};
  tally[labelOf(beat)] = (tally[labelOf(beat)] ?? 0) + 1;
}
const symbolLabels = data.symbols
  ? Array.from(state.family, symbol => Object.entries(tallies[symbol] ?? {Q: 0}).sort((one, other) => other[1] - one[1])[0][0])
  : Object.keys(HUES);
const colours = symbolLabels.map((label, symbol) => {
  const rank = symbolLabels.slice(0, symbol).filter(other => other === label).length;
  const turn = (rank * 0.618 + 0.5) % 1 - 0.5, light = (label === "N" ? [74, 48, 62, 32] : [48, 64, 34])[rank % (label === "N" ? 4 : 3)];
  return `hsl(${HUES[label] + 56 * turn} ${label === "N" ? 48 : 80}% ${light}%)`;
});
const colourOf = symbol => colours[symbol] ?? "#c9ced4";

// The time of day if the recording's start is known, with the day in one that lasts longer; else the time since the start.
const clockStart = data.startClock ?? 0, DAY = 86400;
function clock(seconds, digits = 0) {
  const time = Number((seconds + clockStart).toFixed(digits)), two = value => (value < 10 ? "0" : "") + value.toFixed(0);
  const rest = time % 60, hours = Math.floor(time / 3600);
  const tail = `${two(Math.floor(time / 60) % 60)}:${rest < 10 ? "0" : ""}${rest.toFixed(digits)}`;
  if (data.startClock === null) return `${hours}:${tail}`;
  return `${whole[1] > DAY ? `day ${Math.floor(time / DAY) + 1} ` : ""}${two(hours % 24)}:${tail}`;
}

const short = (value, digits = 3) => String(Number(value.toPrecision(digits)));

// A cleared context, in CSS pixels.
function blank(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  return {pen, width, height};
}

function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

function write(pen, text, x, y, align = "left", colour = SOFT) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function curve(pen, colour, values, xOf, yOf) {
  pen.beginPath();
  values.forEach((value, k) => Number.isNaN(value) || pen.lineTo(xOf(k), yOf(value)));
  pen.strokeStyle = colour;
  pen.lineWidth = 1.3;
  pen.lineJoin = "round";
  pen.stroke();
}

// The least and the greatest finite value, without a share at each end.
function limits(values, tail = 0) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const skip = Math.floor(tail * sorted.length), low = sorted[skip] ?? 0, high = sorted.at(-1 - skip) ?? 1;
  return [low, high > low ? high : low + 1];
}

const scale = ([low, high], from, to) => value => from + (to - from) * (value - low) / (high - low);
