const FONT = '-apple-system, "Segoe UI", "Liberation Sans", Arial, sans-serif';
const INK = "#1f2933";
const MOST_ZOOM = 64;
const SAVED_WIDTH = 2400;

// A picture that can be zoomed, moved and saved. Its world is 1 wide and `aspect` high.
// `paint(pen, stage)` draws it; `header` and `footer` pixels above and below stay still, for `frame(pen, stage)`.
class Stage {
  constructor({ name, aspect, paint, frame, header = 0, footer = 0, describe, choose }) {
    Object.assign(this, { aspect, paint, frame, header, footer, zoom: 1, left: 0, top: 0, width: 0 });
    this.canvas = element("canvas", { role: "img", "aria-label": name });
    this.status = element("output");
    this.controls = element("div", { class: "controls" },
      button("+", () => this.zoomBy(2), { "aria-label": "Zoom in" }),
      button("−", () => this.zoomBy(0.5), { "aria-label": "Zoom out" }),
      button("Save PNG", () => this.saved().toBlob((blob) => save(`${name}.png`, blob))));
    this.node = element("figure", { class: "stage" }, this.canvas, this.status, this.controls);
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.draw()).observe(this.canvas);
    this.listen(describe, choose);
  }

  get scale() { return this.width * this.zoom; }
  get height() { return this.width * this.aspect + this.header + this.footer; }
  x(world) { return (world - this.left) * this.scale; }
  y(world) { return (world - this.top) * this.scale + this.header; }

  // Put the world's point (x, y) at a pixel, by default the middle one.
  look(x, y, zoom, across = this.width / 2, down = this.header + this.width * this.aspect / 2) {
    this.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
    const within = (value, size) => Math.min(Math.max(value, 0), size * (1 - 1 / this.zoom));
    this.left = within(x - (this.width ? across / this.scale : 0.5 / this.zoom), 1);
    this.top = within(y - (this.width ? (down - this.header) / this.scale : this.aspect / 2 / this.zoom), this.aspect);
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.draw());
  }

  zoomBy(factor, across = this.width / 2, down = this.header + this.width * this.aspect / 2, shift = [0, 0]) {
    const [x, y] = [this.left + (across - shift[0]) / this.scale, this.top + (down - shift[1] - this.header) / this.scale];
    this.look(x, y, this.zoom * factor, across, down);
  }

  draw(canvas = this.canvas, density = Math.max(devicePixelRatio, 2)) {
    this.width = this.canvas.clientWidth || this.width;
    if (!this.width) return canvas;
    [canvas.width, canvas.height] = [Math.round(this.width * density), Math.round(this.height * density)];
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, this.width + 1, this.height + 1);
    pen.save();
    pen.rect(0, this.header, this.width, this.width * this.aspect);
    pen.clip();
    this.paint(pen, this);
    pen.restore();
    this.frame(pen, this);
    return canvas;
  }

  saved() { return this.draw(element("canvas"), SAVED_WIDTH / this.width); }

  listen(describe, choose) {
    const { canvas } = this;
    const held = new Map();
    let travel = 0;
    const on = (type, handle) => canvas.addEventListener(type, (event) => handle(event, event.offsetX, event.offsetY), { passive: false });
    on("pointerdown", (event, x, y) => {
      held.set(event.pointerId, [x, y]);
      canvas.setPointerCapture(event.pointerId);
      travel = 0;
    });
    on("pointermove", (event, x, y) => {
      const before = held.get(event.pointerId);
      if (!before) return void (this.status.value = describe(x, y) ?? "");
      const other = [...held.values()].find((point) => point !== before);
      const apart = ([across, down]) => Math.hypot(across - other[0], down - other[1]) || 1;
      held.set(event.pointerId, [x, y]);
      travel += Math.hypot(x - before[0], y - before[1]);
      if (other) this.zoomBy(apart([x, y]) / apart(before), ...other);
      else this.zoomBy(1, x, y, [x - before[0], y - before[1]]);
    });
    for (const type of ["pointerup", "pointercancel"]) on(type, (event) => held.delete(event.pointerId));
    on("click", (_, x, y) => {
      if (travel > 4) return;
      this.status.value = describe(x, y) ?? "";
      choose?.(x, y);
    });
    on("dblclick", (_, x, y) => this.zoomBy(2, x, y));
    // The bare wheel scrolls the page. A touchpad's pinch comes as the wheel with Ctrl.
    on("wheel", (event, x, y) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(2 ** -Math.max(-0.5, Math.min(event.deltaY / 50, 0.5)), x, y);
    });
  }
}

function write(pen, text, x, y, { size = 12, align = "center", weight = "normal", colour = INK, widest } = {}) {
  Object.assign(pen, { font: `${weight} ${size}px ${FONT}`, textAlign: align, textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: "#ffffffd8", lineWidth: 3, fillStyle: colour });
  pen.strokeText(text, x, y, widest);
  pen.fillText(text, x, y, widest);
}

function disc(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}
