// The DTW path between two beats, by the same steps as the score's.
const STEPS = [[1, 1], [1, 2], [2, 1], [1, 3], [3, 1]];
const otherBeat = () => state.other ?? state.beat - 1;
let alignmentRequests = 0;

function align(first, second) {
  const least = Math.ceil((Math.max(first.length, second.length) - 1) / 3) + 1;
  const [a, b] = [first, second].map(x => Array.from({length: Math.max(x.length, least)}, (_, k) => x[k] ?? 0));
  const cost = a.map(() => new Float64Array(b.length).fill(Infinity)), choice = a.map(() => []);
  const cellsOf = (i, j, [down, across]) =>
    Array.from({length: Math.max(down, across)}, (_, back) => [i - (down > 1) * back, j - (across > 1) * back]);
  cost[0][0] = (a[0] - b[0]) ** 2;
  for (let i = 1; i < a.length; i++) {
    for (let j = 1; j < b.length; j++) {
      for (const step of STEPS) {
        const before = cost[i - step[0]]?.[j - step[1]];
        if (!(before < Infinity)) continue;
        const total = cellsOf(i, j, step).reduce((sum, [k, m]) => sum + (a[k] - b[m]) ** 2, before);
        if (total < cost[i][j]) [cost[i][j], choice[i][j]] = [total, step];
      }
    }
  }
  const path = [[0, 0]];
  for (let i = a.length - 1, j = b.length - 1; i > 0;) {
    const step = choice[i][j];
    path.push(...cellsOf(i, j, step));
    [i, j] = [i - step[0], j - step[1]];
  }
  return {a, b, path, cost: cost.at(-1).at(-1)};
}

async function waveOf(beat) {
  if (!(beats.time[beat + 1] - beats.time[beat] <= data.longestBeat)) return null;
  const wave = await samples("clean", ...[beat, beat + 1].map(k => sampleAt(beats.time[k]) - data.trace.leadIn));
  return wave.length && !wave.some(Number.isNaN) ? wave : null;
}

async function drawAlignment() {
  if (!data.trace) return;
  const request = ++alignmentRequests, pair = [otherBeat(), state.beat];
  const waves = await Promise.all(pair.map(waveOf));
  if (request !== alignmentRequests) return;
  const {pen, width, height} = blank(byId("alignment"));
  byId("cost").value = "One of the two beats is not whole.";
  if (waves.includes(null)) return;
  const {a, b, path, cost} = align(...waves), range = limits([...a, ...b]);
  const xOf = scale([0, Math.max(a.length, b.length) - 1], 4, width - 4);
  const upper = scale(range, 0.6 * height, 4), lower = scale(range, height - 4, 0.4 * height);
  pen.beginPath();
  for (const [i, j] of path) {
    pen.moveTo(xOf(i), upper(a[i]));
    pen.lineTo(xOf(j), lower(b[j]));
  }
  pen.strokeStyle = LINE;
  pen.stroke();
  curve(pen, WARM, a, xOf, upper);
  curve(pen, BLUE, b, xOf, lower);
  pair.forEach((beat, k) => write(pen, `${labelOf(beat)} at ${clock(beats.time[beat], 2)}`, width - 4, k ? height - 4 : 12, "right", k ? BLUE : WARM));
  byId("cost").value = `DTW cost about ${Number(cost.toPrecision(2))}.`;
}
