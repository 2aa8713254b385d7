// Zooming and panning: by wheel, drag, pinch, buttons and keys.

const DRAG_PIXELS = 4;
const LARGEST_RADIUS = { disc: 130, vertex: 28 }; // In pixels, before any zoom.

class Camera {
  #pointers = new Map();
  #dragged = 0;
  #marks = [];
  scale = 1;
  fitted = 1;
  x = 0;
  y = 0;

  /** `moved` is called after each change. */
  constructor(element, moved) {
    Object.assign(this, { element, moved });
    element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    element.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      this.#pointers.set(event.pointerId, this.spot(event));
      this.#dragged = 0;
    });
    addEventListener("pointermove", (event) => this.#drag(event));
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => this.#pointers.delete(event.pointerId));
    // The click that ends a drag opens nothing.
    element.addEventListener("click", (event) => event.detail && this.#dragged > DRAG_PIXELS && event.preventDefault());
    element.addEventListener("dragstart", (event) => event.preventDefault());
    element.addEventListener("keydown", (event) => this.#key(event));
    byId("zoom-in").addEventListener("click", () => this.zoom(1.5));
    byId("zoom-out").addEventListener("click", () => this.zoom(1 / 1.5));
    byId("zoom-fit").addEventListener("click", () => this.fit());
    new ResizeObserver(() => this.fit()).observe(element);
  }

  fit(marks = this.#marks) {
    this.#marks = marks;
    ({ width: this.width, height: this.height } = this.element.getBoundingClientRect());
    if (!marks.length) return;
    const span = (axis) => [Math.min(...marks.map((m) => m[axis] - m.r)), Math.max(...marks.map((m) => m[axis] + m.r))];
    const [[left, right], [top, bottom]] = [span("x"), span("y")];
    const largest = LARGEST_RADIUS[marks[0].detail ? "disc" : "vertex"] / Math.max(...marks.map((m) => m.r));
    this.fitted = this.scale = Math.max(1e-3, Math.min(largest, (this.width - 50) / (right - left), (this.height - 40) / (bottom - top)));
    this.x = (this.width - this.scale * (left + right)) / 2;
    this.y = (this.height - this.scale * (top + bottom)) / 2;
    this.moved();
  }

  project({ x, y, r }) {
    return { x: this.x + x * this.scale, y: this.y + y * this.scale, r: r * this.scale };
  }

  /** Where on the map an event happened, in pixels. */
  spot({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  zoom(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const scale = Math.min(60 * this.fitted, Math.max(this.fitted, this.scale * factor));
    const grown = scale / this.scale;
    this.scale = scale;
    this.pan((about.x - this.x) * (1 - grown), (about.y - this.y) * (1 - grown));
  }

  pan(right, down) {
    this.x += right;
    this.y += down;
    this.moved();
  }

  /** Bring a mark into view, if it is not. */
  reveal(mark) {
    const { x, y } = this.project(mark);
    if (x < 0 || x > this.width || y < 0 || y > this.height) this.pan(this.width / 2 - x, this.height / 2 - y);
  }

  #wheel(event) {
    if (event.deltaY > 0 && this.scale <= this.fitted && !event.ctrlKey) return; // The page scrolls on.
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002)), this.spot(event));
  }

  #drag(event) {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    const now = this.spot(event);
    const other = [...this.#pointers.values()].find((spot) => spot !== before);
    const apart = (one, two) => Math.hypot(one.x - two.x, one.y - two.y);
    this.#pointers.set(event.pointerId, now);
    this.#dragged += apart(now, before);
    if (other) this.zoom(apart(now, other) / (apart(before, other) || 1), other);
    else this.pan(now.x - before.x, now.y - before.y);
  }

  #key(event) {
    const pan = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const zoom = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(pan || zoom || event.key === "0")) return;
    event.preventDefault();
    if (pan) this.pan(...pan);
    else if (zoom) this.zoom(zoom);
    else this.fit();
  }
}
