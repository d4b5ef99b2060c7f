// Draws a frame in three steps: find the nearest surface, blend the views that see it, fill holes.
// In poor depth a vote comes first, which tells what floats in front of the surface.

import { add, axesOf, distanceBetween, dot, opticsOf } from "../common/camera.js";
import { clamp, hueOf } from "../common/format.js";
import { Finisher } from "./finisher.js";
import { isSoftware, makeProgram, openContext, Target, uploadBitmap } from "./gl.js";
import sample from "./sample.glsl";
import splatFragment from "./splat-fragment.glsl";
import splatVertex from "./splat-vertex.glsl";
import { votesAt } from "./votes.js";

/** From near to far. */
export const DEPTH_RAMP = [
  [252, 235, 160],
  [245, 140, 70],
  [200, 62, 115],
  [100, 35, 135],
  [28, 24, 72],
];

const KINDS = ["equirectangular", "perspective", "orthographic"];
const MODES = ["colour", "depth", "patches"];
const IMAGES = ["colour", "geometry", "owners"];
const MOST_SPLATS = { hardware: 8e6, software: 1.5e6 };
const LAYER_CELL = 4;
const LEAST_OPACITY = 0.2;
const TAP_ANGLE = 0.0025; // Radians between the taps that smooth an outline.
const NO_EXPOSURE = [1, 0, 0, 0, 0];
const [AXIAL_SHARE, FALLOFF] = [0.4, 3];

function tintOf(number) {
  const channel = (shift) => 0.62 + 0.38 * Math.cos(((hueOf(number) - shift) * Math.PI) / 180);
  return [0, 120, 240].map(channel);
}

/** The uniforms of a patch. Its transform is for sample indices; these are for positions. */
function patchUniforms({ toView, rectangle, index, inpainted }, number) {
  const [[a, c, e], [b, d, f]] = toView.map(([x, y, origin]) => {
    return [x, y, origin + (Math.abs(x + y) - x - y) / 2];
  });
  const inverse = [d, -b, -c, a, c * f - d * e, b * e - a * f];
  return {
    rectangle,
    inpainted,
    patchIndex: index,
    tint: tintOf(number),
    atlasToView: [a, b, c, d, e, f],
    viewToAtlas: inverse.map((value) => value / (a * d - b * c)),
  };
}

function sourceUniforms({ camera: source, exposure }, target, targetExposure) {
  const targetAxes = axesOf(target.rotation);
  const inTarget = (vector) => targetAxes.map((axis) => dot(axis, vector));
  return {
    sourceKind: KINDS.indexOf(source.projection),
    sourceOptics: opticsOf(source),
    sourceSize: [source.width, source.height],
    turn: axesOf(source.rotation).flatMap(inTarget),
    shift: inTarget(add(source.position, target.position, -1)),
    exposureChange: exposureChange(exposure ?? targetExposure, targetExposure),
  };
}

/** A luma gain, and offsets to red, green and blue. */
function exposureChange([gain, offset, ...tint], [wantedGain, wantedOffset, ...wantedTint]) {
  const ratio = wantedGain / gain;
  return [ratio, ...tint.map((own, c) => wantedTint[c] - own + wantedOffset - ratio * offset)];
}

/** Mostly that of the nearest views, as `corrections` in the renderer's exposure.py weighs them. */
function exposureAt(target, views) {
  const measured = views.filter((view) => view.exposure);
  if (!measured.length) return NO_EXPOSURE;
  const weights = measured.map(({ camera }) => {
    const gap = add(camera.position, target.position, -1);
    const axial = dot(gap, axesOf(camera.rotation)[0]);
    return (dot(gap, gap) - (1 - AXIAL_SHARE ** 2) * axial ** 2 + 1e-12) ** (-FALLOFF / 2);
  });
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return NO_EXPOSURE.map((_, c) => {
    return measured.reduce((sum, view, k) => sum + (view.exposure[c] * weights[k]) / total, 0);
  });
}

function finishUniforms({ home, views, layered, poorDepth, disparities }, target) {
  const focal = Math.abs(opticsOf(target)[0]);
  const gaps = views.map(({ camera }) => distanceBetween(camera.position, target.position));
  const parallel = target.projection === "orthographic";
  return {
    poorDepth,
    leastWeight: layered ? LEAST_OPACITY : 0,
    // Only samples that are larger than pixels show as steps.
    softness: clamp(6 * (focal / Math.abs(opticsOf(home)[0]) - 1), 0, 6),
    baseline: Math.min(...gaps) * disparities[1],
    tapSpacing: Math.max((TAP_ANGLE * focal) / (parallel ? disparities[1] : 1), 1),
  };
}

function cellCount([left, top, right, bottom], cell) {
  return Math.ceil(Math.max(right - left, 0) / cell) * Math.ceil(Math.max(bottom - top, 0) / cell);
}

export class Renderer {
  #gl;
  #programs;
  #largestPoint;
  #mostSplats;
  #frame = null;
  #textures = [];
  #patches = [];
  #moments = null;
  #sums = null;
  #finisher;
  #fence = null;

  constructor(canvas) {
    const gl = openContext(canvas);
    this.#gl = gl;
    this.#largestPoint = gl.getParameter(gl.ALIASED_POINT_SIZE_RANGE)[1];
    this.#mostSplats = MOST_SPLATS[isSoftware(gl) ? "software" : "hardware"];
    const splat = (pass) =>
      makeProgram(gl, sample + splatVertex, `#define ${pass}\n${sample}${splatFragment}`);
    this.#programs = {
      vote: splat("VOTE"),
      depth: splat("DEPTH_ONLY"),
      colour: splat("BLEND"),
    };
    this.#finisher = new Finisher(gl);
  }

  /** Whether the device is still working on the last picture. */
  get isBusy() {
    const gl = this.#gl;
    if (this.#fence && gl.getSyncParameter(this.#fence, gl.SYNC_STATUS) !== gl.UNSIGNALED) {
      gl.deleteSync(this.#fence);
      this.#fence = null;
    }
    return this.#fence !== null;
  }

  /** `look` has the mode, which patches `shows`, whether to `fill`, and the `coarseness`. */
  draw(frame, camera, look) {
    const gl = this.#gl;
    if (frame !== this.#frame) this.#upload(frame);
    this.#resize(camera.width, camera.height);
    const patches = this.#patches.filter(({ patch }) => look.shows(patch));
    const samples = patches.reduce((sum, { patch }) => sum + cellCount(patch.rectangle, 1), 0);
    const finest = frame.layered
      ? LAYER_CELL
      : Math.ceil(Math.sqrt(samples / this.#mostSplats)) || 1;
    const [far, middle, near] = frame.disparities.map((disparity) => -Math.log2(disparity));
    const shared = {
      targetKind: KINDS.indexOf(camera.projection),
      targetOptics: opticsOf(camera),
      size: [camera.width, camera.height],
      largestPoint: Math.min(this.#largestPoint, Math.max(camera.width, camera.height) / 8),
      cell: frame.layered ? finest : finest * look.coarseness,
      // The cells of a layer are flat, so they meet exactly; they must not overlap.
      reach: frame.layered ? 0.5 : 1,
      layered: frame.layered,
      poorDepth: frame.poorDepth,
      moments: this.#moments.colour,
      mode: MODES.indexOf(look.mode),
      middleOctave: middle,
      depthOctaves: [near, Math.max(far, near + 0.01)],
      ramp: DEPTH_RAMP.flat().map((value) => value / 255),
    };
    const exposure = exposureAt(camera, frame.views);
    const sources = new Map(frame.views.map((v) => [v.id, sourceUniforms(v, camera, exposure)]));
    const votes = votesAt(camera, frame.views);
    const splat = (program) => {
      program(shared);
      for (const { patch, own, atlas } of patches) {
        program({ ...atlas, ...sources.get(patch.view), ...own, vote: votes.get(patch.view) });
        gl.drawArrays(gl.POINTS, 0, cellCount(patch.rectangle, shared.cell));
      }
    };

    if (frame.poorDepth) {
      this.#moments.bind();
      gl.clear(gl.COLOR_BUFFER_BIT);
      gl.enable(gl.BLEND);
      gl.blendFunc(gl.ONE, gl.ONE);
      splat(this.#programs.vote);
      gl.disable(gl.BLEND);
    }
    this.#sums.bind();
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    splat(this.#programs.depth);
    gl.depthMask(false);
    if (frame.layered) gl.disable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, frame.layered ? gl.ONE_MINUS_SRC_ALPHA : gl.ONE);
    splat(this.#programs.colour);
    gl.disable(gl.BLEND);
    gl.disable(gl.DEPTH_TEST);
    this.#finisher.draw(this.#sums, this.#moments, finishUniforms(frame, camera), {
      fills: look.fill,
      softens: frame.poorDepth && look.fill && look.mode === "colour",
    });
    this.#fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
  }

  #upload(frame) {
    const gl = this.#gl;
    for (const texture of this.#textures.splice(0)) gl.deleteTexture(texture);
    this.#frame = frame;
    this.#patches = frame.atlases
      .flatMap(({ patches, blockSize, bitmaps }) => {
        const atlas = { blockSize };
        for (const name of IMAGES) {
          atlas[name] = uploadBitmap(gl, bitmaps[name]);
          this.#textures.push(atlas[name]);
        }
        return patches.map((patch) => ({ patch, atlas }));
      })
      .map((entry, number) => ({ ...entry, own: patchUniforms(entry.patch, number) }));
    if (frame.layered) this.#patches.sort((a, b) => a.patch.level - b.patch.level);
  }

  #resize(width, height) {
    const gl = this.#gl;
    if (this.#sums?.width === width && this.#sums.height === height) return;
    for (const target of [this.#moments, this.#sums]) target?.release();
    Object.assign(gl.canvas, { width, height });
    this.#moments = new Target(gl, width, height);
    this.#sums = new Target(gl, width, height, true);
    this.#finisher.resize(width, height);
  }
}
