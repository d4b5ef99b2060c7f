// Follows a pixel's ray to the plane of the splat, and looks up what the source saw there.
// With VOTE, it sums the moments of depth along the ray.
// With DEPTH_ONLY, it finds the nearest surface. Otherwise it adds colour, times a weight.

const int COLOUR = 0, DEPTH = 1;
const float THICKNESS = 0.07; // Of a surface, in octaves of depth.
const float SAME_PLACE = 0.01; // Octaves times radians: a parallax of a few samples.
const float FEATHER = 0.06; // Share of a photograph over which it fades in, hiding its border.
const float NUDGE = 0.01; // Octaves over which a ray is taken to be straight in the atlas.
const float OUTLIER = 2.2; // Deviations in front of the mean: a surface with a sixth of the votes.
const float NEARLY_WHITE = 0.75;
const vec3 LUMA = vec3(0.2126, 0.7152, 0.0722);

uniform sampler2D colour, moments;
uniform float vote;
uniform vec4 exposureChange; // A luma gain, and offsets to red, green and blue.
uniform mat3x2 viewToAtlas;
uniform float middleOctave;
uniform int mode;
uniform vec2 depthOctaves, sourceSize;
uniform vec3 tint, ramp[5];
flat in vec3 splat;
flat in vec2 slope;
flat in float trust;
flat in int isLastResort;
out vec4 result;

// By Chebyshev's inequality, as in variance shadow maps, few of the votes can be so far in front.
bool isOutvoted(float octave) {
  vec3 sums = texelFetch(moments, ivec2(gl_FragCoord.xy), 0).xyz;
  vec2 means = sums.yz / sums.x;
  float deviation = sqrt(max(means.y - means.x * means.x, 0.0));
  return sums.x > 0.0 && octave - middleOctave < means.x - OUTLIER * deviation - THICKNESS;
}

// A last resort gets the far half of the range, so it shows only where nothing else does.
float depthCode(float octave, float margin) {
  bool isLast = isLastResort == 1 || (poorDepth && isOutvoted(octave));
  return clamp(0.25 + (octave + margin - middleOctave) / 80.0, 0.01, 0.49) + 0.5 * float(isLast);
}

float opacityOnSurface(ivec2 texel) {
  if (!isOwn(texel)) return 0.0;
  vec2 found = sampleAt(texel);
  return abs(found.x - splat.z) < THICKNESS * sqrt(float(cell)) ? found.y : 0.0;
}

// Bilinear, among the samples of this surface. Alpha is their mean opacity.
vec4 colourAt(vec2 place) {
  ivec2 first = ivec2(floor(place - 0.5));
  vec2 phase = place - 0.5 - vec2(first);
  vec4 sum = vec4(0);
  for (int k = 0; k < 4; k++) {
    ivec2 tap = ivec2(k & 1, k >> 1);
    ivec2 texel = clamp(first + tap, rectangle.xy, rectangle.zw - 1);
    vec2 weights = mix(1.0 - phase, phase, vec2(tap));
    sum += weights.x * weights.y * opacityOnSurface(texel) * vec4(texelFetch(colour, texel, 0).rgb, 1);
  }
  return vec4(sum.rgb / max(sum.a, 1e-6), sum.a);
}

vec3 shade(vec3 seen, vec2 place, float octave) {
  if (mode == COLOUR) {
    // What is clipped was brighter by an unknown amount, and would turn into a grey patch.
    float known = 1.0 - smoothstep(NEARLY_WHITE, 1.0, min(seen.r, min(seen.g, seen.b)));
    return seen + known * ((exposureChange.x - 1.0) * dot(seen, LUMA) + exposureChange.yzw);
  }
  if (mode == DEPTH) {
    float t = 4.0 * clamp((octave - depthOctaves.x) / (depthOctaves.y - depthOctaves.x), 0.0, 0.9999);
    return mix(ramp[int(t)], ramp[int(t) + 1], fract(t));
  }
  vec2 inside = min(place - vec2(rectangle.xy), vec2(rectangle.zw) - place);
  return min(inside.x, inside.y) < 1.0 ? tint : tint * (0.3 + 0.8 * dot(seen, LUMA));
}

// Where a ray has this logarithm of disparity: the place in the atlas, and the way along the ray.
vec3 meeting(vec3 eye, vec3 ray, float level) {
  float depth = exp2(-level), along = (depth - eye.x) / ray.x;
  if (sourceKind == EQUIRECTANGULAR) {
    float square = dot(ray, ray), middle = dot(ray, eye);
    float root = middle * middle - square * (dot(eye, eye) - depth * depth);
    along = root < 0.0 ? 0.0 : (sqrt(root) - middle) / square;
  }
  return vec3(viewToAtlas * vec3(project(sourceKind, sourceOptics, eye + along * ray).xy, 1), along);
}

void main() {
  vec2 pixel = vec2(gl_FragCoord.x, size.y - gl_FragCoord.y);
  vec3 eye = unproject(targetKind, targetOptics, pixel, 0.0);
  vec3 ray = (unproject(targetKind, targetOptics, pixel, 1.0) - eye) * turn;
  eye = (eye - shift) * turn;
  vec3 met = meeting(eye, ray, splat.z), change = meeting(eye, ray, splat.z + NUDGE) - met;
  float facing = NUDGE - dot(slope, change.xy);
  if (facing <= 0.0) discard; // This is the back of the surface.
  met += change * dot(slope, met.xy - splat.xy) / facing;
  vec2 place = met.xy;
  float along = met.z;
  // The tents of neighbouring splats add up to one.
  vec2 tent = 1.0 - abs(place - splat.xy) / (reach * float(cell));
  if (!(along > 0.0 && tent.x > 0.0 && tent.y >= 0.0)) discard;
  float opacity = opacityOnSurface(ivec2(floor(place))), octave = log2(along);

#if defined(VOTE)
  if (opacity < 0.5 || isLastResort == 1) discard;
  octave -= middleOctave;
  float density = min(facing / NUDGE, 1.0); // A stretched surface has few samples to vote for it.
  result = vote * density * tent.x * tent.y * vec4(1, octave, octave * octave, 0);
#elif defined(DEPTH_ONLY)
  if (opacity < 0.5) discard;
  gl_FragDepth = depthCode(octave, THICKNESS);
  result = vec4(0);
#else
  if (opacity == 0.0) discard;
  vec4 seen = colourAt(place);
  // A source counts for more the closer its ray is to the pixel's.
  vec3 own = sourceKind == ORTHOGRAPHIC ? vec3(1, 0, 0) : normalize(eye + along * ray);
  vec3 miss = normalize(ray) - own;
  // What a source's ray hardly tells from the nearest surface counts as part of it.
  gl_FragDepth = depthCode(octave, poorDepth ? -SAME_PLACE / (length(miss) + 1e-3) : 0.0);
  float weight = trust * (tent.x * tent.y + 0.01) * 0.02 / (dot(miss, miss) + 1e-4);
  if (poorDepth && sourceKind == PERSPECTIVE) {
    vec2 inside = 0.5 - abs(atlasToView * vec3(place, 1) / sourceSize - 0.5);
    weight *= clamp(min(inside.x, inside.y) / FEATHER, 0.02, 1.0);
  }
  result = vec4(shade(seen.rgb, place, octave), 1) * (layered ? seen.a : weight);
#endif
}
