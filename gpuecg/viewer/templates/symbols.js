// The prototypes, and the map of the beats.
function drawPrototypes() {
  const counts = [], prototypes = [];
  for (let beat = 0; beat <= lastBeat; beat++) {
    if (symbolOf(beat) >= 0) counts[symbolOf(beat)] = (counts[symbolOf(beat)] ?? 0) + 1;
  }
  data.symbols.prototypes.forEach((wave, symbol) => wave.length && (prototypes[state.family[symbol]] ??= wave));
  const total = counts.reduce((sum, count) => sum + count, 0), all = data.symbols.prototypes;
  const range = limits(all.flat(), 0.001), longest = limits(all.map(wave => wave.length), 0.1)[1];
  byId("prototypes").replaceChildren();
  counts.forEach((count, symbol) => {
    const button = byId("prototypes").appendChild(document.createElement("button"));
    button.append(document.createElement("canvas"), `${symbol} · ${symbolLabels[symbol]} · ${Number((100 * count / total).toPrecision(2))} %`);
    button.title = `${count} beats`;
    button.style.borderTop = `4px solid ${colourOf(symbol)}`;
    button.onclick = event => choose(nextBeatOf(symbol), event.shiftKey);
    const {pen, width, height} = blank(button.firstChild);
    curve(pen, INK, prototypes[symbol] ?? [], scale([0, longest], 0, width), scale(range, height - 2, 2));
  });
  byId("symbol-count").value = counts.filter(Boolean).length;
}

function nextBeatOf(symbol) {
  let beat = state.beat;
  do beat = (beat + 1) % (lastBeat + 1); while (symbolOf(beat) !== symbol);
  return beat;
}

function mapPoints() {
  const {clientWidth: width, clientHeight: height} = byId("map"), rows = data.symbols.map;
  const xOf = scale(limits(rows.map(row => row[1])), 8, width - 8), yOf = scale(limits(rows.map(row => row[2])), height - 8, 8);
  return rows.map(([beat, x, y]) => [beat, xOf(x), yOf(y)]);
}

function drawMap() {
  const {pen, width, height} = blank(byId("map")), points = mapPoints();
  box(pen, "#f5f7f9", 0, 0, width, height);
  for (const [beat, x, y] of points) box(pen, colourOf(symbolOf(beat)), x - 1.5, y - 1.5, 3, 3);
  const chosen = points.find(([beat]) => beat === state.beat);
  if (chosen) pen.strokeRect(chosen[1] - 5, chosen[2] - 5, 10, 10);
}
