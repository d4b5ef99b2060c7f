// What both stages of a splat need: the cameras, and the samples of one patch.

const int EQUIRECTANGULAR = 0, PERSPECTIVE = 1, ORTHOGRAPHIC = 2;

// A lens is its kind, and its optics as `opticsOf` in common/camera.js gives them.
uniform int sourceKind, targetKind;
uniform vec4 sourceOptics, targetOptics;
uniform mat3 turn;  // From the source's axes to the target's.
uniform vec3 shift; // The source's position in the target's axes.
uniform vec2 size;  // Of the target.

uniform sampler2D geometry, owners;
uniform int blockSize, patchIndex;
uniform int cell; // One splat stands for a square of this many samples.
uniform float reach; // From its centre, in cells.
uniform bool layered; // A multi-plane image.
uniform bool poorDepth;
uniform ivec4 rectangle;
uniform mat3x2 atlasToView;

// (u, v, depth)
vec3 project(int kind, vec4 optics, vec3 point) {
  vec3 seen = point.yzx;
  if (kind == PERSPECTIVE) seen.xy /= point.x;
  if (kind == EQUIRECTANGULAR) {
    seen = vec3(atan(point.y, point.x), atan(point.z, length(point.xy)), length(point));
  }
  return vec3(optics.zw + optics.xy * seen.xy, seen.z);
}

vec3 unproject(int kind, vec4 optics, vec2 place, float depth) {
  vec2 a = (place - optics.zw) / optics.xy;
  if (kind == PERSPECTIVE) return depth * vec3(1, a);
  if (kind == ORTHOGRAPHIC) return vec3(depth, a);
  return depth * vec3(cos(a.y) * cos(a.x), cos(a.y) * sin(a.x), sin(a.y));
}

bool isOwn(ivec2 texel) {
  if (any(lessThan(texel, rectangle.xy)) || any(greaterThanEqual(texel, rectangle.zw))) return false;
  vec3 owner = round(255.0 * texelFetch(owners, texel / blockSize, 0).rgb);
  return int(dot(owner, vec3(65536, 256, 1))) == patchIndex + 1;
}

// The logarithm of a sample's disparity, as viewer/atlases.py codes it, and its opacity.
vec2 sampleAt(ivec2 texel) {
  vec3 bytes = texelFetch(geometry, texel, 0).rgb;
  float code = dot(round(255.0 * bytes.rg), vec2(256, 1));
  return vec2((code - 32768.0) / 1024.0, code > 0.0 ? bytes.b : 0.0);
}
