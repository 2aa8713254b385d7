// The map's labels. They keep their size on the screen, so more of them fit as the map zooms in.

const FONT = 12;
const SMALLEST_FONT = 9;
const LETTER = 7.3; // About the width of a letter, in pixels.
const SHORT = 14; // A label is never cut to fewer letters.
const LINE = 15;
const MOST_LABELS = 70;

/** Text elements for as many of the marks as have room, taken in the order given. */
function labelsFor(marks, camera) {
  const [taken, texts] = [[], []];
  const inView = marks
    .map((mark) => ({ mark, ...camera.project(mark) }))
    .filter(({ x, y }) => x > 0 && x < camera.width && y > 0 && y < camera.height);
  const isFree = (box) => taken.every((other) => Math.abs(box.x - other.x) > box.half + other.half + 3 || Math.abs(box.y - other.y) > LINE);
  const write = (x, y, text, look, size = FONT) => {
    taken.push({ x, y, half: (LETTER * text.length * size) / FONT / 2 });
    texts.push(svg("text", { x: x.toFixed(1), y: y.toFixed(1), class: look, "font-size": size.toFixed(1) }, text));
  };

  const outside = [];
  for (const spot of inView.slice(0, 4 * MOST_LABELS)) {
    const { mark, x, y, r } = spot;
    const room = Math.floor((1.8 * r) / LETTER);
    const shortest = mark.label(SHORT).split(" · ")[0];
    const size = Math.min(FONT, (FONT * 1.8 * r) / LETTER / shortest.length);
    if (r < 9 || size < SMALLEST_FONT) {
      outside.push(spot);
    } else if (room < shortest.length) {
      write(x, y, shortest, "inside name", size);
    } else if (mark.detail && 1.7 * r > 6.4 * mark.detail.length) {
      write(x, y - LINE / 2, mark.label(Math.min(room, 40)), "inside name");
      write(x, y + LINE / 2, mark.detail, "inside");
    } else {
      write(x, y, mark.label(room), "inside name");
    }
  }
  // A label that covers another disc would seem to be that disc's.
  const solid = inView.filter(({ mark, r }) => r > (mark.detail || inView.length < 2 * MOST_LABELS ? 4 : 8));
  const covers = (box, { x, y, r }) => Math.hypot(Math.max(0, Math.abs(x - box.x) - box.half), y - box.y) < r + 4;
  for (const { mark, x, y, r } of outside) {
    if (texts.length >= MOST_LABELS || (r < 5 && inView.length > MOST_LABELS)) break;
    const text = mark.label(mark.detail ? 16 : 22);
    const half = (LETTER * text.length) / 2;
    const spots = [[x, y + r + 8], [x, y - r - 8], [x + r + half + 2, y], [x - r - half - 2, y]];
    const boxes = spots.map(([x, y]) => ({ x, y, half })).filter((box) => box.x > half && box.x < camera.width - half && isFree(box));
    const box = boxes.find((box) => !solid.some((disc) => disc.mark !== mark && covers(box, disc))) ?? (mark === marks[0] && boxes[0]);
    if (box) write(box.x, box.y, text, "");
  }
  return texts;
}
