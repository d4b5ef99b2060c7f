// The cameras in space, to be turned by dragging.

import { axesOf, distanceBetween, dot, unproject } from "../common/camera.js";
import { byId, html, press, segments, setChildren, svg } from "../common/dom.js";
import { clamp, colourOf, fixed } from "../common/format.js";
import { withTip } from "./tip.js";

const SIDES = { angled: [-38, 24], top: [0, 90], behind: [0, 0] };
const PADDING = 44;
const STEPS = 24;

/** The edges of what a camera sees, out to a depth, as lines through the scene. */
function wireframe(camera, depth) {
  const { width, height, projection, lens, position } = camera;
  // The plane of an orthographic camera is drawn smaller than it is, or it would hide the rig.
  const shrink = projection === "orthographic" ? (1.5 * depth) / Math.abs(lens.width) : 1;
  const at = (s, t, d = depth) =>
    unproject(camera, width * (0.5 + shrink * (s - 0.5)), height * (0.5 + shrink * (t - 0.5)), d);
  if (projection === "equirectangular") {
    const steps = Array.from({ length: STEPS + 1 }, (_, k) => k / STEPS);
    const meridians = [0, 0.5, 1].map((s) => steps.map((t) => at(s, t, depth / 2)));
    return [steps.map((s) => at(s, 0.5, depth / 2)), ...meridians, [position, at(0.5, 0.5)]];
  }
  const corners = [0, 1, 1, 0, 0].map((s, k) => [s, k >> 1 === 1 ? 1 : 0]);
  return [corners.map((c) => at(...c)), ...corners.slice(1).map((c) => [at(...c, 0), at(...c)])];
}

function details({ id, camera, disparity }) {
  const list = (values, digits) => values.map((value) => fixed(value, digits)).join(", ");
  const depths = disparity.map((value) => (value > 0 ? String(+(1 / value).toPrecision(4)) : "∞"));
  return [
    html("strong", {}, `View ${id} · ${camera.projection} of ${camera.width}x${camera.height}`),
    html("p", {}, `Position ${list(camera.position, 3)}`),
    html("p", {}, `Yaw, pitch, roll ${list(camera.rotation, 1)}`),
    html("p", {}, `Depth ${depths[1]} to ${depths[0]}`),
  ];
}

export class Rig {
  #shapes = [];
  #angles = SIDES.angled;
  #onDraw;

  constructor(onDraw) {
    this.#onDraw = onDraw;
    const area = byId("rig");
    segments(byId("rig-side"), (side) => {
      this.#angles = SIDES[side];
      this.#draw();
    })("angled");
    let last = null;
    area.addEventListener("pointerdown", (event) => {
      last = event;
    });
    area.addEventListener("pointermove", (event) => {
      if (!event.buttons || !last) return;
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      if (Math.hypot(dx, dy) < 3) return;
      last = event;
      area.setPointerCapture(event.pointerId);
      this.#angles = [this.#angles[0] - dx / 2, clamp(this.#angles[1] + dy / 2, -90, 90)];
      for (const button of byId("rig-side").children) press(button, false);
      this.#draw();
    });
    new ResizeObserver(() => this.#draw()).observe(area);
  }

  show(views) {
    const places = views.map((view) => view.camera.position);
    const gaps = places
      .map((a) => Math.min(...places.map((b) => distanceBetween(a, b)).filter((gap) => gap > 1e-6)))
      .sort((a, b) => a - b);
    const span = Math.max(...places.map((place) => distanceBetween(place, places[0])));
    const depth = span > 1e-6 ? Math.max(0.42 * gaps[gaps.length >> 1], span / 30) : 1;
    this.#shapes = views
      .map((view) => ({ view, lines: wireframe(view.camera, depth) }))
      .filter(({ lines }) => lines.flat(2).every(Number.isFinite));
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = byId("rig");
    const [forward, left, up] = axesOf([...this.#angles, 0]);
    const flat = (point) => [-dot(point, left), -dot(point, up)];
    const points = this.#shapes.flatMap(({ lines }) => lines.flat().map(flat));
    const bounds = [0, 1].map((k) =>
      [Math.min, Math.max].map((f) => f(...points.map((p) => p[k]))),
    );
    const room = [width, height];
    const scale = Math.min(...bounds.map(([a, b], k) => (room[k] - 2 * PADDING) / (b - a || 1)));
    const place = (point) =>
      flat(point).map((t, k) => room[k] / 2 + scale * (t - (bounds[k][0] + bounds[k][1]) / 2));
    const pathData = (lines) => lines.map((line) => `M${line.map(place).join("L")}`).join("");
    const nearness = ({ view }) => -dot(view.camera.position, forward);
    const cameras = this.#shapes
      .toSorted((a, b) => nearness(a) - nearness(b))
      .map(({ view, lines }) => {
        const [cx, cy] = place(view.camera.position);
        const shape = svg(
          "g",
          { "data-view": view.id, "--colour": colourOf(view.id) },
          svg("path", { class: "face", d: pathData(lines.slice(0, 1)) }),
          svg("path", { d: pathData(lines) }),
          svg("circle", { cx, cy, r: 3.5 }),
          svg("text", { x: cx, y: cy + 17 }, view.camera.name),
        );
        return withTip(shape, () => details(view));
      });
    const compass = ["x", "y", "z"].map((name, k) => {
      const [dx, dy] = flat([0, 1, 2].map((axis) => (axis === k ? 20 : 0)));
      const [x, y] = [34, height - 24];
      return [
        svg("path", { class: "axis", d: `M${x} ${y}l${dx} ${dy}` }),
        Math.hypot(dx, dy) > 4 && svg("text", { x: x + 1.4 * dx, y: y + 1.4 * dy + 4 }, name),
      ];
    });
    setChildren(byId("rig"), svg("svg", { width, height }, compass, cameras));
    if (cameras.length) this.#onDraw();
  }
}
