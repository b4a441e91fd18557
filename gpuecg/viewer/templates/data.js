// The page's data, unpacked, and what the user has chosen.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Type.BYTES_PER_ELEMENT, count = planes.length / size, out = new Uint8Array(planes.length);
  for (let byte = 0; byte < size; byte++) {
    for (let k = 0; k < count; k++) out[k * size + byte] = planes[byte * count + k];
  }
  return new Type(out.buffer);
}

const beats = {
  time: await unpack(data.beats.time, Float64Array),
  label: await unpack(data.beats.label, Uint8Array),
  usable: await unpack(data.beats.usable, Uint8Array),
  af: await unpack(data.beats.af, Uint8Array), // 2 in an episode, 1 in another irregular run
  md: await unpack(data.beats.md, Float32Array),
  mdAligned: await unpack(data.beats.mdAligned, Float32Array),
  symbol: await unpack(data.beats.symbol, Int16Array),
};
const lastBeat = beats.time.length - 1;
const whole = [Math.max(beats.time[0] - 1, 0), beats.time[lastBeat] + 1];
const state = {
  span: whole,
  beat: Math.max(beats.md.findIndex(md => md >= 0), 0),
  other: null, // the beat that it is compared with, if not the one before
  centre: 0, // of the trace, in seconds
  family: data.symbols ? data.symbols.families[0] : [],
};

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const labelOf = beat => String.fromCharCode(beats.label[beat]);
const symbolOf = beat => state.family[beats.symbol[beat]] ?? -1;

function firstBeatFrom(time) {
  let low = 0, high = lastBeat + 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (beats.time[middle] < time) low = middle + 1; else high = middle;
  }
  return low;
}

function nearestBeat(time) {
  const after = clamp(firstBeatFrom(time), 1, lastBeat);
  return time - beats.time[after - 1] < beats.time[after] - time ? after - 1 : after;
}

async function unpackChunk(kind, number) {
  const [level, text] = data.trace[kind].chunks[number];
  let count = 0;
  return Float32Array.from(await unpack(text, Uint16Array), code => {
    count += (code >> 1) ^ -(code & 1);
    return level + count * data.trace[kind].step;
  });
}

// Samples first..stop of the "raw" or "clean" trace; NaN outside the recording.
async function samples(kind, first, stop) {
  const out = new Float32Array(stop - first).fill(NaN), size = data.trace.chunk;
  const low = Math.max(first, 0), high = Math.min(stop, data.trace.length);
  for (let number = Math.floor(low / size); number * size < high; number++) {
    const from = Math.max(low, number * size), chunk = await unpackChunk(kind, number);
    out.set(chunk.subarray(from - number * size, high - number * size), from - first);
  }
  return out;
}

const sampleAt = time => Math.round((time - data.trace.start) * data.trace.fs);
