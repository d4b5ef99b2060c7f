// One point for each cell of a patch, large enough for all the pixels that may see the cell.

uniform float largestPoint;
uniform bool inpainted;
flat out vec3 splat; // Its centre in the atlas, and the logarithm of its disparity.
flat out vec2 slope; // Of that logarithm, for each sample across and down.
flat out float trust; // A factor of its weight.
flat out int isLastResort;

// By how many octaves a neighbour is nearer.
float stepTo(ivec2 texel, float own) {
  vec2 found = sampleAt(clamp(texel, rectangle.xy, rectangle.zw - 1));
  return found.y > 0.0 ? found.x - own : 0.0;
}

// Coding smears edges: the colour of a foreground leaks onto what is behind it, and some samples
// end up floating between the two.
void judge(ivec2 texel, float own) {
  const float EDGE = 0.1; // Octaves.
  const float RAMP = 0.015; // Radians. A step of EDGE over these is a slant of 78 degrees.
  const float TORN = 0.04; // Octaves times radians. A ramp that has moved less is still whole.
  trust = 1.0;
  isLastResort = int(inpainted);
  for (int k = 0; k < 2 && !layered; k++) {
    ivec2 axis = ivec2(k, 1 - k);
    vec2 near = vec2(stepTo(texel - axis, own), stepTo(texel + axis, own));
    vec2 far = vec2(stepTo(texel - 2 * axis, own), stepTo(texel + 2 * axis, own));
    if (max(max(near.x, near.y), max(far.x, far.y)) > EDGE) trust = 0.04;
    // Estimated depth has wide ramps instead, which the source sees almost edge-on.
    if (poorDepth && sourceKind != ORTHOGRAPHIC) {
      axis *= max(int(abs(sourceOptics.x) * RAMP), 2);
      far = vec2(stepTo(texel - axis, own), stepTo(texel + axis, own));
    }
    bool isRamp = max(far.x, far.y) > EDGE && min(far.x, far.y) < -EDGE;
    bool isWhole = poorDepth && abs(far.x - far.y) * length(shift) * exp2(own) <= TORN;
    if (isRamp && !isWhole) isLastResort = 1;
  }
}

// The mean of the slopes on both sides, up to twice the gentler one, so that an outline is none.
// Flat splats would part wherever a slanted surface is seen from a better side.
float slopeAlong(ivec2 axis, ivec2 texel, float own) {
  int span = max(cell, 2); // Geometry is often coded at half size.
  float ahead = stepTo(texel + span * axis, own), back = -stepTo(texel - span * axis, own);
  if (layered || isLastResort == 1) return 0.0;
  vec2 limits = 2.0 * vec2(min(max(ahead, back), 0.0), max(min(ahead, back), 0.0));
  return clamp(0.5 * (ahead + back), limits.x, limits.y) / float(span);
}

vec3 landing(vec2 offset) {
  float depth = exp2(-splat.z - dot(slope, offset));
  vec3 point = unproject(sourceKind, sourceOptics, atlasToView * vec3(splat.xy + offset, 1), depth);
  return project(targetKind, targetOptics, turn * point + shift);
}

void main() {
  gl_Position = vec4(2, 2, 2, 1);
  gl_PointSize = 1.0;
  int columns = (rectangle.z - rectangle.x + cell - 1) / cell;
  ivec2 corner = rectangle.xy + cell * ivec2(gl_VertexID % columns, gl_VertexID / columns);
  ivec2 texel = min(corner + cell / 2, rectangle.zw - 1);
  vec2 own = sampleAt(texel);
  splat = vec3(vec2(corner) + 0.5 * float(cell), own.x);
  if (own.y == 0.0 || !isOwn(texel)) return;

  judge(texel, own.x);
  slope = vec2(slopeAlong(ivec2(1, 0), texel, own.x), slopeAlong(ivec2(0, 1), texel, own.x));
  float radius = reach * float(cell);
  vec3 centre = landing(vec2(0));
  vec2 across = abs(landing(vec2(radius, 0)).xy - centre.xy);
  vec2 down = abs(landing(vec2(0, radius)).xy - centre.xy);
  if (targetKind == EQUIRECTANGULAR) { // A neighbour may lie across the seam.
    float around = 6.2831853 * abs(targetOptics.x);
    across.x = min(across.x, around - across.x);
    down.x = min(down.x, around - down.x);
  }
  // Beside a perspective camera, the extent grows without bound.
  vec2 extent = min(across + down, 0.5 * largestPoint);
  if (centre.z <= 0.0 || any(greaterThan(abs(centre.xy - 0.5 * size), 0.5 * size + extent))) return;

  // Some drivers drop a point whose centre is out of sight. Moving it is harmless, since each
  // fragment works out for itself what it sees.
  vec2 place = clamp(centre.xy, vec2(0.5), size - 0.5) / size;
  gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0, 1);
  gl_PointSize = clamp(2.1 * max(extent.x, extent.y), 1.0, largestPoint);
}
