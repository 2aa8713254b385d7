// Where to draw each disc. Nothing is random, so an address always gives the same picture.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const PAIR_FORCES = 12e6; // About how many one layout may compute.

/** Give `x` and `y` to marks that have a radius `r`, with linked ones close and none overlapping.
 *  A link is `{ a, b, pull }`, whose ends are places in `marks`. `fill` is the share of the
 *  picture that the marks should cover, and `aspect` its width over its height. */
function layOut(marks, links, fill, aspect) {
  const area = marks.reduce((sum, { r }) => sum + r * r, 0);
  const mass = Float64Array.from(marks, ({ r }) => (0.6 * r * r) / area + 0.4 / marks.length);
  const [x, y] = settle(mass, links, aspect);
  const spread = mass.reduce((sum, share, at) => sum + share * (x[at] ** 2 / aspect + y[at] ** 2 * aspect), 0);
  const scale = Math.sqrt(area / (2 * fill * spread || 1));
  marks.forEach((mark, at) => Object.assign(mark, { x: x[at] * scale, y: y[at] * scale }));
  separate(marks, 0.25 * Math.sqrt(area / marks.length));
}

/** Every pair repels by 1 / distance, springs pull, and gravity holds loose parts in. */
function settle(mass, links, aspect) {
  const count = mass.length;
  const column = (value = () => 0) => mass.map(value);
  const x = column((_, at) => Math.sqrt((at + 0.5) / count) * Math.cos(at * GOLDEN_ANGLE));
  const y = column((_, at) => Math.sqrt((at + 0.5) / count) * Math.sin(at * GOLDEN_ANGLE));
  const [total, speedX, speedY, forceX, forceY] = [column(), column(), column(), column(), column()];
  for (const { a, b, pull } of links) {
    total[a] += pull;
    total[b] += pull;
  }
  const tension = Math.min(4, count / 10); // A few discs on strong springs would hide their links.
  const springs = links.map(({ a, b, pull }) => (tension * pull) / Math.sqrt(total[a] * total[b]));
  const stiffness = column(() => 2);
  links.forEach(({ a, b }, at) => {
    stiffness[a] += springs[at];
    stiffness[b] += springs[at];
  });

  const steps = Math.round(Math.max(40, Math.min(200, (2 * PAIR_FORCES) / count ** 2)));
  for (let step = 0; step < steps; step++) {
    for (let at = 0; at < count; at++) {
      forceX[at] = -x[at] / aspect;
      forceY[at] = -y[at];
    }
    repel(x, y, mass, forceX, forceY);
    // Stronger springs at first let groups gather before they can tangle.
    const boost = step < steps / 3 ? 1.5 : 1;
    for (let at = 0; at < links.length; at++) {
      const { a, b } = links[at];
      const [dx, dy] = [boost * springs[at] * (x[b] - x[a]), boost * springs[at] * (y[b] - y[a])];
      forceX[a] += dx;
      forceY[a] += dy;
      forceX[b] -= dx;
      forceY[b] -= dy;
    }
    const reach = 0.4 * 0.02 ** (step / steps);
    for (let at = 0; at < count; at++) {
      const dx = 0.6 * speedX[at] + forceX[at] / stiffness[at];
      const dy = 0.6 * speedY[at] + forceY[at] / stiffness[at];
      const brake = reach / Math.max(reach, Math.sqrt(dx * dx + dy * dy));
      x[at] += speedX[at] = dx * brake;
      y[at] += speedY[at] = dy * brake;
    }
  }
  return [x, y];
}

function repel(x, y, mass, forceX, forceY) {
  const soft = 0.05 / x.length;
  for (let a = 0; a < x.length; a++) {
    let sumX = 0;
    let sumY = 0;
    for (let b = 0; b < a; b++) {
      const dx = x[a] - x[b];
      const dy = y[a] - y[b];
      const push = 1 / (dx * dx + dy * dy + soft);
      sumX += dx * push * mass[b];
      sumY += dy * push * mass[b];
      forceX[b] -= dx * push * mass[a];
      forceY[b] -= dy * push * mass[a];
    }
    forceX[a] += sumX;
    forceY[a] += sumY;
  }
}

/** The largest first, move each mark along a spiral to the nearest spot that is free. */
function separate(marks, gap) {
  const placed = [];
  for (const mark of [...marks].sort((a, b) => b.r - a.r)) {
    const { x, y, r } = mark;
    const blocks = (other) => (mark.x - other.x) ** 2 + (mark.y - other.y) ** 2 < (r + other.r + gap) ** 2;
    for (let turn = 1; placed.some(blocks); turn++) {
      const distance = 0.4 * (r + gap) * turn ** 0.6;
      mark.x = x + distance * Math.cos(turn * GOLDEN_ANGLE);
      mark.y = y + distance * Math.sin(turn * GOLDEN_ANGLE);
    }
    placed.push(mark);
  }
}

/** Discs of these sizes, packed into the unit circle. */
function packed(sizes) {
  const discs = sizes.map((size) => ({ x: 0, y: 0, r: Math.sqrt(size / sizes[0]) }));
  separate(discs, 0.04);
  const middle = (axis) => (Math.min(...discs.map((d) => d[axis] - d.r)) + Math.max(...discs.map((d) => d[axis] + d.r))) / 2;
  const [midX, midY] = [middle("x"), middle("y")];
  const reach = Math.max(...discs.map(({ x, y, r }) => Math.hypot(x - midX, y - midY) + r));
  return discs.map(({ x, y, r }) => ({ x: (x - midX) / reach, y: (y - midY) / reach, r: r / reach }));
}
