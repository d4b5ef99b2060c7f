// A thin layer over WebGL2.

const PREAMBLE = `#version 300 es
precision highp float;
precision highp int;
precision highp sampler2D;
`;

export function openContext(canvas) {
  const options = { antialias: false, depth: false, preserveDrawingBuffer: true };
  const gl = canvas.getContext("webgl2", options);
  if (
    !(gl?.getExtension("EXT_color_buffer_float") ?? gl?.getExtension("EXT_color_buffer_half_float"))
  ) {
    throw new Error(
      "This browser offers no WebGL2 with floating-point targets. Turn on hardware acceleration, or try another browser.",
    );
  }
  gl.pixelStorei(gl.UNPACK_COLORSPACE_CONVERSION_WEBGL, gl.NONE);
  return gl;
}

export function isSoftware(gl) {
  const details = gl.getExtension("WEBGL_debug_renderer_info");
  const name = gl.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  return /swiftshader|llvmpipe|basic render/i.test(name);
}

/** Returns a function that makes the program current, and sets some of its uniforms by name. */
export function makeProgram(gl, vertexSource, fragmentSource) {
  const program = gl.createProgram();
  const logs = [vertexSource, fragmentSource].map((source, k) => {
    const shader = gl.createShader(k ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER);
    gl.shaderSource(shader, PREAMBLE + source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
    return gl.getShaderInfoLog(shader);
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    throw new Error(`A shader was refused: ${logs.join(" ")} ${gl.getProgramInfoLog(program)}`);
  }
  const setters = {};
  for (let k = 0; k < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); k++) {
    const { name, type } = gl.getActiveUniform(program, k);
    const unit = Object.values(setters).filter((setter) => setter.isSampler).length;
    const location = gl.getUniformLocation(program, name);
    setters[name.replace("[0]", "")] = setterOf(gl, type, location, unit);
  }
  return (uniforms) => {
    gl.useProgram(program);
    for (const [name, value] of Object.entries(uniforms)) setters[name]?.(value);
  };
}

function setterOf(gl, type, location, unit) {
  const bind = (texture) => {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.uniform1i(location, unit);
  };
  return {
    [gl.SAMPLER_2D]: Object.assign(bind, { isSampler: true }),
    [gl.BOOL]: (value) => gl.uniform1i(location, value),
    [gl.INT]: (value) => gl.uniform1i(location, value),
    [gl.INT_VEC4]: (value) => gl.uniform4iv(location, value),
    [gl.FLOAT]: (value) => gl.uniform1f(location, value),
    [gl.FLOAT_VEC2]: (value) => gl.uniform2fv(location, value),
    [gl.FLOAT_VEC3]: (value) => gl.uniform3fv(location, value),
    [gl.FLOAT_VEC4]: (value) => gl.uniform4fv(location, value),
    [gl.FLOAT_MAT3]: (value) => gl.uniformMatrix3fv(location, false, value),
    [gl.FLOAT_MAT3x2]: (value) => gl.uniformMatrix3x2fv(location, false, value),
  }[type];
}

function makeTexture(gl, format, width, height, filter = gl.NEAREST) {
  const limit = gl.getParameter(gl.MAX_TEXTURE_SIZE);
  if (Math.max(width, height) > limit) {
    throw new Error(
      `A picture of ${width}x${height} is over this device's limit of ${limit} a side.`,
    );
  }
  const texture = gl.createTexture();
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texStorage2D(gl.TEXTURE_2D, 1, format, width, height);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, filter);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, filter);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
  return texture;
}

export function uploadBitmap(gl, bitmap) {
  const texture = makeTexture(gl, gl.RGBA8, bitmap.width, bitmap.height);
  gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, gl.RGBA, gl.UNSIGNED_BYTE, bitmap);
  return texture;
}

/** Something to draw into, with half-float colour. */
export class Target {
  #gl;
  #buffer;

  constructor(gl, width, height, hasDepth = false) {
    [this.#gl, this.width, this.height] = [gl, width, height];
    this.#buffer = gl.createFramebuffer();
    this.colour = makeTexture(gl, gl.RGBA16F, width, height, gl.LINEAR);
    this.depth = hasDepth ? makeTexture(gl, gl.DEPTH_COMPONENT24, width, height) : null;
    this.bind();
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, this.colour, 0);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.TEXTURE_2D, this.depth, 0);
  }

  bind() {
    this.#gl.bindFramebuffer(this.#gl.FRAMEBUFFER, this.#buffer);
    this.#gl.viewport(0, 0, this.width, this.height);
  }

  release() {
    this.#gl.deleteFramebuffer(this.#buffer);
    this.#gl.deleteTexture(this.colour);
    this.#gl.deleteTexture(this.depth);
  }
}
