// Cameras in MIV's axes: x forward, y left, z up. The equations are those of miv/camera.py.

export const RADIAN = Math.PI / 180;

export const add = (a, b, factor = 1) => a.map((value, i) => value + factor * b[i]);

export const distanceBetween = (a, b) => Math.hypot(...add(a, b, -1));

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** Forward, left and up, in the scene, from yaw, pitch and roll in degrees. */
export function axesOf(rotation) {
  const [cy, cp, cr] = rotation.map((angle) => Math.cos(angle * RADIAN));
  const [sy, sp, sr] = rotation.map((angle) => Math.sin(angle * RADIAN));
  return [
    [cy * cp, sy * cp, -sp],
    [cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr],
    [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr],
  ];
}

/** A place moved along three axes. */
export const moved = (place, axes, steps) =>
  axes.reduce((sum, axis, i) => add(sum, axis, steps[i]), place);

/** [scale of u, scale of v, origin of u, origin of v]: u = origin + scale × (y/x, longitude or y). */
export function opticsOf({ projection, lens, width, height }) {
  if (projection === "perspective") return [-lens.focal[0], -lens.focal[1], ...lens.center];
  if (projection === "orthographic") {
    return [width / lens.width, height / lens.height, width / 2, height / 2];
  }
  const [right, left] = lens.horizontal_range.map((angle) => angle * RADIAN);
  const [bottom, top] = lens.vertical_range.map((angle) => angle * RADIAN);
  const [scaleU, scaleV] = [width / (right - left), height / (bottom - top)];
  return [scaleU, scaleV, -scaleU * left, -scaleV * top];
}

/** The point of the scene that a camera sees at (u, v), at a depth. */
export function unproject(camera, u, v, depth) {
  const [scaleU, scaleV, originU, originV] = opticsOf(camera);
  const [a, b] = [(u - originU) / scaleU, (v - originV) / scaleV];
  const local = {
    perspective: [depth, depth * a, depth * b],
    orthographic: [depth, a, b],
    equirectangular: [Math.cos(b) * Math.cos(a), Math.cos(b) * Math.sin(a), Math.sin(b)].map(
      (value) => value * depth,
    ),
  };
  return moved(camera.position, axesOf(camera.rotation), local[camera.projection]);
}
