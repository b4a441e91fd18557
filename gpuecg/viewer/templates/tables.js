// The tables of rhythms, patterns and episodes.
const MOST_ROWS = 500;

function chips(pattern) {
  const holder = document.createElement("span");
  for (const symbol of pattern.split(" ")) {
    const chip = holder.appendChild(Object.assign(document.createElement("span"), {className: "chip", textContent: symbol}));
    chip.style.borderColor = colourOf(symbol === "?" ? -1 : Number(symbol));
  }
  return holder;
}

// `columns` maps each heading to a key of the rows, and to how its value is shown.
function fillTable(id, rows, columns, goTo) {
  const table = byId(id);
  table.replaceChildren();
  const head = table.createTHead().insertRow(), body = table.createTBody();
  for (const [heading, [key]] of Object.entries(columns)) {
    const cell = head.appendChild(Object.assign(document.createElement("th"), {textContent: heading}));
    const side = key === "start_s" ? 1 : -1;
    const order = (one, other) => side * ((one[key] > other[key]) - (one[key] < other[key]));
    cell.onclick = () => fillTable(id, [...rows].sort(order), columns, goTo);
  }
  for (const row of rows.slice(0, MOST_ROWS)) {
    const line = body.insertRow();
    for (const [key, show = String] of Object.values(columns)) line.insertCell().append(show(row[key], row));
    line.tabIndex = 0;
    line.onclick = () => goTo(row);
    line.onkeydown = event => event.key === "Enter" && goTo(row);
  }
  if (!rows.length || rows.length > MOST_ROWS) {
    const note = rows.length ? `The first ${MOST_ROWS} of ${rows.length}.` : "None.";
    Object.assign(table.createTFoot().insertRow().insertCell(), {colSpan: head.cells.length, textContent: note});
  }
}

function fillTables() {
  const {rhythms, transients, episodes} = data.symbols, start = ["start_s", time => clock(time)], pattern = ["pattern", chips];
  fillTable("rhythms", rhythms, {Start: start, Pattern: pattern, Period: ["period"], Beats: ["beats"]}, showEpisode);
  fillTable("episodes", episodes, {Start: start, Kind: ["kind"], Beats: ["beats"], Bits: ["entropy", value => short(value)]}, showEpisode);
  fillTable("transients", transients, {Pattern: pattern, Count: ["count"], "Surprise, bits": ["surprise", value => short(value)]}, row => {
    choose(nearestBeat(row.times_s.find(time => time > beats.time[state.beat] + 0.01) ?? row.times_s[0]));
  });
}
