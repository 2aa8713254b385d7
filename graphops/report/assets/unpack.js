// Reading the columns that report/blocks.py packed.

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function unpackNumbers(bytes, { kind, count, low }) {
  const words = new Int32Array(count);
  for (let first = 0, shift = kind === "real" ? 8 : 0; first < bytes.length; first += count, shift += 8) {
    for (let at = 0; at < count; at++) words[at] |= bytes[first + at] << shift;
  }
  if (kind === "real") return new Float32Array(words.buffer);
  if (low) for (let at = 0; at < count; at++) words[at] += low;
  return words;
}

function unpackTexts(bytes, lengths) {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const whole = decoder.decode(bytes);
  const isAscii = whole.length === bytes.length;
  const texts = new Array(lengths.length);
  for (let at = 0, start = 0; at < texts.length; start += lengths[at++]) {
    const stop = start + lengths[at];
    texts[at] = isAscii ? whole.slice(start, stop) : decoder.decode(bytes.subarray(start, stop));
  }
  return texts;
}

/** The item, with every block in it replaced by an array. */
async function unpack(item) {
  if (item === null || typeof item !== "object") return item;
  if (item.kind === "text") return unpackTexts(await inflate(item.data), await unpack(item.lengths));
  if (item.kind) return unpackNumbers(await inflate(item.data), item);
  const values = await Promise.all(Object.values(item).map(unpack));
  if (Array.isArray(item)) return values;
  return Object.fromEntries(Object.keys(item).map((name, at) => [name, values[at]]));
}
