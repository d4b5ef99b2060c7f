// The camera that the user flies.

import { add, axesOf, distanceBetween, moved, opticsOf, RADIAN } from "../common/camera.js";
import { clamp } from "../common/format.js";

const WINDOW_FOV = 90;
const MOST_CROPPING = 1.4; // An upright photograph in a wide window would lose its subject.

export class Pilot {
  position = [0, 0, 0];
  rotation = [0, 0, 0];
  /** The ID of the view that it stands at, if it has not moved since. */
  viewId = null;
  /** The distance to the middle of the scene: the pace of every move. */
  distance = 1;
  /** The degrees of orbit for a drag across the whole picture. */
  orbitRange = 10;
  orbits = true;
  showsPanorama = false;
  #model;
  #covers = false;
  #zoom = 1;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Sets the pace by the depth of the scene, and by how far around it the cameras reach. */
  fitTo(distance, cameras) {
    const gap = ({ position }) => distanceBetween(position, cameras[0].position);
    const widest = cameras.map(gap).reduce((a, b) => Math.max(a, b));
    this.distance = distance;
    this.orbitRange = clamp((2 * widest) / distance / RADIAN, 10, 180);
  }

  /** Takes the pose and lens of a camera. Its picture fits the window, or nearly `covers` it. */
  jumpTo(camera, viewId, covers = false) {
    [this.position, this.rotation] = [camera.position, camera.rotation];
    [this.#model, this.viewId, this.#covers, this.#zoom] = [camera, viewId, covers, 1];
    this.#onChange(false);
  }

  /** Forward, left and up, in parts of the distance to the scene. */
  slide(steps) {
    const lengths = steps.map((step) => step * this.distance);
    this.position = moved(this.position, axesOf(this.rotation), lengths);
    this.#leave();
  }

  /** Left and down, in degrees; around the middle of the scene if `aroundScene`. */
  turn(yaw, pitch, aroundScene = false) {
    const [ahead] = axesOf(this.rotation);
    const [y, p, roll] = this.rotation;
    this.rotation = [y + yaw - 360 * Math.round((y + yaw) / 360), clamp(p + pitch, -90, 90), roll];
    const sway = add(ahead, axesOf(this.rotation)[0], -1);
    if (aroundScene) this.position = add(this.position, sway, this.distance);
    this.#leave();
  }

  /** Moving forward changes nothing for an orthographic camera, so that zooms instead. */
  approach(step) {
    if (this.#model.projection === "orthographic") this.zoomBy(Math.exp(step));
    else this.slide([step, 0, 0]);
  }

  zoomBy(factor) {
    this.#zoom = clamp(this.#zoom * factor, 0.25, 16);
    this.#leave();
  }

  #leave() {
    this.viewId = null;
    this.#onChange(true);
  }

  /** The part of the distance to the scene that one pixel of a picture spans. */
  pixelSpan(width, height) {
    const camera = this.camera(width, height);
    const scale = Math.abs(opticsOf(camera)[0]);
    return 1 / (camera.projection === "orthographic" ? scale * this.distance : scale);
  }

  camera(width, height) {
    const { position, rotation } = this;
    const { projection, lens, ...model } = this.#model;
    const camera = { width, height, position, rotation, projection };
    const [fits, fills] = [width / model.width, height / model.height].sort((a, b) => a - b);
    const covers = this.#covers && projection !== "equirectangular";
    const scale = this.#zoom * (covers ? Math.min(fills, MOST_CROPPING * fits) : fits);
    const [across, down] = [width / model.width / scale, height / model.height / scale];
    if (projection === "orthographic") {
      return { ...camera, lens: { width: lens.width * across, height: lens.height * down } };
    }
    if (projection === "perspective") {
      const [u, v] = lens.center;
      const center = [
        width / 2 + scale * (u - model.width / 2),
        height / 2 + scale * (v - model.height / 2),
      ];
      return { ...camera, lens: { focal: lens.focal.map((focal) => focal * scale), center } };
    }
    if (this.showsPanorama) {
      const widen = ([a, b], by) => [-1, 1].map((sign) => (a + b + sign * by * (b - a)) / 2);
      const horizontal = widen(lens.horizontal_range, across);
      const vertical = widen(lens.vertical_range, down);
      return { ...camera, lens: { horizontal_range: horizontal, vertical_range: vertical } };
    }
    const focal = (this.#zoom * Math.max(width, height)) / 2 / Math.tan((WINDOW_FOV / 2) * RADIAN);
    const pinhole = { focal: [focal, focal], center: [width / 2, height / 2] };
    return { ...camera, projection: "perspective", lens: pinhole };
  }
}
