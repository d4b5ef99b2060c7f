// Poor depth frays an outline, the more the further it has moved. Such outlines are marked, and
// then smoothed by a filter between a mean and a median, which leaves them fairly crisp.

const int MARK = 0, SMOOTH = 1;
const float PARALLAX = 0.005; // Radians by which an outline has moved. Twice as much counts fully.
const int RADIUS = 3; // Taps.
const float DENSE = 0.3; // Share of marks under the filter at which it replaces a pixel.
const int ROUNDS = 2; // Of the way from the mean to the median.
const float LIKENESS = 0.03; // Difference in colour from the mean at which a tap counts half.

uniform int stage;
uniform sampler2D fine, other;
uniform float tapSpacing; // Pixels.
uniform float baseline; // The way to the nearest view, over the middle depth.
out vec4 result;

vec4 tap(sampler2D picture, vec2 way) {
  return textureLod(picture, (gl_FragCoord.xy + way) / vec2(textureSize(picture, 0)), 0.0);
}

// Over that of the middle depth. It undoes `depthCode` of the splats; 0 in a hole.
float disparity(vec2 way) {
  float code = tap(fine, round(tapSpacing) * way).a;
  return code > 0.0 ? exp2(80.0 * (0.25 - mod(code, 0.5))) : 0.0;
}

float mark() {
  float across = disparity(vec2(1, 0)) - disparity(vec2(-1, 0));
  float down = disparity(vec2(0, 1)) - disparity(vec2(0, -1));
  return clamp(max(abs(across), abs(down)) * baseline / PARALLAX - 1.0, 0.0, 1.0);
}

// A tent filter. With `likeness` it favours what resembles the `centre`: a step of Weiszfeld's.
vec4 filtered(sampler2D picture, int stride, vec4 centre, float likeness) {
  vec4 sum = vec4(0);
  float total = 0.0;
  for (int y = -RADIUS; y <= RADIUS; y += stride) {
    for (int x = -RADIUS; x <= RADIUS; x += stride) {
      vec4 value = tap(picture, tapSpacing * vec2(x, y));
      float weight = float((RADIUS + 1 - abs(x)) * (RADIUS + 1 - abs(y)));
      if (likeness > 0.0) weight /= likeness + distance(value, centre);
      sum += weight * value, total += weight;
    }
  }
  return sum / total;
}

vec4 smoothed() {
  vec4 own = tap(fine, vec2(0));
  // Marks are at least two taps wide.
  float share = min(filtered(other, 2, own, 0.0).r / DENSE, 1.0);
  if (share == 0.0) return own;
  vec4 middle = filtered(fine, 1, own, 0.0);
  for (int n = 0; n < ROUNDS; n++) middle = filtered(fine, 1, middle, LIKENESS);
  return mix(own, middle, share);
}

void main() {
  result = stage == MARK ? vec4(mark()) : smoothed();
}
