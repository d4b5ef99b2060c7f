// From the sums of the splats to the screen: colours, filled holes, and smooth outlines.

import fillFragment from "./fill-fragment.glsl";
import fillVertex from "./fill-vertex.glsl";
import { makeProgram, Target } from "./gl.js";
import softenFragment from "./soften-fragment.glsl";

const [RESOLVE, PUSH, PULL] = [0, 1, 2];
const [MARK, SMOOTH] = [0, 1];
const FILL_LEVELS = 8;

export class Finisher {
  #gl;
  #fill;
  #soften;
  #levels = [];

  constructor(gl) {
    this.#gl = gl;
    this.#fill = makeProgram(gl, fillVertex, fillFragment);
    this.#soften = makeProgram(gl, fillVertex, softenFragment);
  }

  resize(width, height) {
    for (const target of this.#levels.flatMap(Object.values)) target?.release();
    this.#levels = Array.from({ length: FILL_LEVELS + 1 }, (_, level) => {
      const size = [width, height].map((side) => Math.ceil(side / 2 ** level));
      const up = level ? new Target(this.#gl, ...size) : null;
      return { down: new Target(this.#gl, ...size), up };
    });
  }

  /** `sums` is used up, and so is `spare`, a target of the same size. */
  draw(sums, spare, uniforms, { fills, softens }) {
    const [fill, soften, levels] = [this.#fill, this.#soften, this.#levels];
    const depth = fills ? FILL_LEVELS : 0;
    const filled = softens ? spare : null;
    fill(uniforms);
    this.#pass(fill, RESOLVE, levels[0].down, sums.colour, sums.depth);
    for (let k = 1; k <= depth; k++) {
      this.#pass(fill, PUSH, levels[k].down, levels[k - 1].down.colour);
    }
    for (let k = depth; k >= 0; k--) {
      const coarser = k < depth ? levels[k + 1].up.colour : null;
      this.#pass(fill, PULL, levels[k].up ?? filled, levels[k].down.colour, coarser);
    }
    if (!softens) return;
    soften(uniforms);
    this.#pass(soften, MARK, sums, levels[0].down.colour);
    this.#pass(soften, SMOOTH, null, filled.colour, sums.colour);
  }

  /** Without a target, onto the screen. */
  #pass(program, stage, target, fine, other) {
    const gl = this.#gl;
    if (target) target.bind();
    else gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    if (!target) gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    program({ stage, fine, other: other ?? fine, hasCoarser: !!other });
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }
}
