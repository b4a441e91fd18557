// What clicks and keys do.
function redraw() {
  drawTimeline();
  drawTrace();
  drawAlignment();
  if (data.symbols) drawMap();
}

function choose(beat, asOther = false, centre = beats.time[beat]) {
  if (asOther) state.other = beat;
  else [state.beat, state.other] = [beat, null];
  state.centre = centre;
  const [from, to] = state.span;
  if (centre < from || centre > to) showSpan(centre, to - from);
  redraw();
}

function showEpisode(row) {
  const beat = nearestBeat(row.start_s);
  choose(beat, false, row.start_s + Math.min((row.end_s - row.start_s) / 2, 0.4 * TRACE_S));
}

const zoom = factor => showSpan(clamp(state.centre, ...state.span), factor * (state.span[1] - state.span[0]));
const step = by => choose(clamp(state.beat + by, 0, lastBeat));
byId("zoom-in").onclick = () => zoom(1 / 3);
byId("zoom-out").onclick = () => zoom(3);
byId("zoom-all").onclick = () => zoom(Infinity);
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
addEventListener("keydown", event => {
  const by = {ArrowLeft: -1, ArrowRight: 1}[event.key];
  if (by && event.target.type !== "range") step(by);
});

let pressedAt = null;
byId("timeline").onpointerdown = event => {
  pressedAt = event.offsetX >= MARGIN ? event.offsetX : null;
  event.target.setPointerCapture(event.pointerId);
};
byId("timeline").onpointermove = event => pressedAt !== null && drawTimeline([pressedAt, event.offsetX]);
byId("timeline").onpointercancel = () => pressedAt = null;
byId("timeline").onpointerup = event => {
  if (pressedAt === null) return;
  const [from, to] = [pressedAt, event.offsetX].map(timeAtPixel), moved = Math.abs(event.offsetX - pressedAt) > 4;
  const episode = episodeAt(event.offsetX, event.offsetY);
  pressedAt = null;
  if (moved) showSpan((from + to) / 2, Math.abs(to - from));
  else if (episode) showEpisode(episode);
  else choose(nearestBeat(to), event.shiftKey, to);
};
byId("timeline").addEventListener("wheel", event => {
  event.preventDefault();
  const factor = Math.exp(event.deltaY / 300), at = timeAtPixel(Math.max(event.offsetX, MARGIN)), [from, to] = state.span;
  showSpan(at + factor * ((from + to) / 2 - at) + event.deltaX / 1000 * (to - from), factor * (to - from));
}, {passive: false});

byId("trace").onclick = event => {
  const time = scale([GUTTER, event.target.clientWidth], ...traceSpan())(event.offsetX);
  choose(Math.max(firstBeatFrom(time + leadIn) - 1, 0), event.shiftKey, state.centre);
};
if (data.trace) byId("cleaned").onchange = drawTrace;

function redrawAll() {
  if (data.symbols) drawPrototypes();
  redraw();
}

if (data.symbols) {
  byId("map").onclick = event => {
    const away = ([, x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY);
    const [nearest] = mapPoints().sort((one, other) => away(one) - away(other));
    if (nearest) choose(nearest[0], event.shiftKey);
  };
  byId("coarsen").oninput = event => {
    state.family = data.symbols.families.at(-event.target.value);
    redrawAll();
  };
  fillTables();
}
addEventListener("resize", redrawAll);
state.centre = Math.min(beats.time[state.beat] + 0.4 * TRACE_S, whole[1]);
redrawAll();
await Promise.all([drawTrace(), drawAlignment()]);
document.body.dataset.ready = "yes";
