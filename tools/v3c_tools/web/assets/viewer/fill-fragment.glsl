// Push-pull filling of holes. On the way down, alpha is the depth code, or 0 in a hole.
// On the way up, alpha says how much of a pixel is known, and the colour is multiplied by it.

const int RESOLVE = 0, PUSH = 1, PULL = 2;
const float SURFACE_GAP = 0.002; // In depth codes.
const float SAME_PLACE = 5e-5; // Depth codes times radians. Near a view nothing has cracked yet.
const ivec2 AXES[4] = ivec2[](ivec2(1, 0), ivec2(0, 1), ivec2(1, 1), ivec2(1, -1));

uniform int stage;
uniform sampler2D fine, other;
uniform float leastWeight, softness;
uniform float baseline; // The way to the nearest view, over the middle depth.
uniform bool hasCoarser, poorDepth;
out vec4 result;

vec4 resolved(ivec2 pixel) {
  pixel = clamp(pixel, ivec2(0), textureSize(fine, 0) - 1);
  vec4 sum = texelFetch(fine, pixel, 0);
  return sum.a > leastWeight ? vec4(sum.rgb / sum.a, texelFetch(other, pixel, 0).r) : vec4(0);
}

// Poor depth leaves cracks in a surface, and specks before one. Both give way to what is around.
vec4 mended(ivec2 pixel, vec4 own) {
  vec4 nearer = vec4(0), farther = vec4(0);
  float cracks = 0.0, specks = 0.0, gap = SURFACE_GAP + SAME_PLACE / (baseline + 1e-6);
  for (int k = 0; k < 8; k++) {
    ivec2 way = (k < 4 ? 2 : 4) * AXES[k & 3];
    vec4 a = resolved(pixel - way), b = resolved(pixel + way);
    if (min(a.a, b.a) == 0.0) continue;
    if (max(a.a, b.a) < own.a - gap) nearer += a + b, cracks += 2.0;
    if (min(a.a, b.a) > own.a + gap) farther += a + b, specks += 2.0;
  }
  // A thin pole has its own kind in one direction, and is kept.
  return specks >= 14.0 ? farther / specks : cracks >= 4.0 ? nearer / cracks : own;
}

// The outline of an object is a staircase of samples, so it is softened.
vec4 resolve(ivec2 pixel) {
  vec4 own = resolved(pixel), sum = 4.0 * vec4(own.rgb, 1);
  if (poorDepth && own.a > 0.0) {
    vec4 around = mended(pixel, own);
    if (around.a != own.a) return around;
  }
  bool isOutline = false;
  for (int k = 0; k < 4 && own.a > 0.0; k++) {
    vec4 beside = resolved(pixel + (k < 2 ? ivec2(2 * k - 1, 0) : ivec2(0, 2 * k - 5)));
    if (beside.a > 0.0) sum += softness * vec4(beside.rgb, 1);
    isOutline = isOutline || (beside.a > 0.0 && abs(beside.a - own.a) > SURFACE_GAP);
  }
  return isOutline ? vec4(sum.rgb / sum.a, own.a) : own;
}

// A hole shows what is behind its edge, so only the farthest of four pixels count.
vec4 push(ivec2 pixel) {
  vec4 four[4], sum = vec4(0);
  float farthest = 0.0;
  for (int k = 0; k < 4; k++) {
    four[k] = texelFetch(fine, min(2 * pixel + ivec2(k & 1, k >> 1), textureSize(fine, 0) - 1), 0);
    farthest = max(farthest, four[k].a);
  }
  for (int k = 0; k < 4; k++) sum += four[k].a > farthest - SURFACE_GAP ? vec4(four[k].rgb, 1) : vec4(0);
  return vec4(sum.rgb / sum.a, farthest);
}

vec4 pull(ivec2 pixel) {
  vec4 own = texelFetch(fine, pixel, 0);
  if (own.a > 0.0) return vec4(own.rgb, 1);
  if (!hasCoarser) return vec4(0);
  return textureLod(other, gl_FragCoord.xy / vec2(2 * textureSize(other, 0)), 0.0);
}

void main() {
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  if (stage == RESOLVE) result = resolve(pixel);
  else if (stage == PUSH) result = push(pixel);
  else result = pull(pixel);
}
