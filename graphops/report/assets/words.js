// Numbers and names as the page prints them.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const PLURALS = { vertex: "vertices", community: "communities" };

function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const isWhole = Number.isInteger(value) || Math.abs(value) >= 100;
  return isWhole ? WHOLE.format(value + 0) : String(Number(value.toPrecision(3)));
}

/** For what chance gives, whose smallness says enough. */
const roughly = (value) => (value > 0 && value < 0.01 ? "<0.01" : figure(value));

/** Never rounded to none or all. */
function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  if (share > 0.995 && share < 0.99999) return ">99%";
  return `${Math.round(100 * share)}%`;
}

function counted(count, noun) {
  return `${figure(count)} ${count === 1 ? noun : (PLURALS[noun] ?? `${noun}s`)}`;
}

/** Printable text of a bounded length. The middle goes, as long ids often differ at the end. */
function clip(text, length = 60) {
  const letters = [...text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd")];
  if (letters.length <= length) return letters.join("");
  const tail = Math.floor(length / 3);
  return [...letters.slice(0, length - tail - 1), "…", ...letters.slice(-tail)].join("");
}

/** For matching: in lower case, and without accents. */
function folded(text) {
  const lower = text.toLowerCase();
  return /[^\x00-\x7f]/.test(lower) ? lower.normalize("NFKD").replace(/\p{M}/gu, "") : lower;
}
