// How much each view counts in the vote on depth, after equations 2 and 3 of docs/synthesis.md.

import { distanceBetween } from "../common/camera.js";

const DISTANCE_FALLOFF = 16;
const MOST_ANCESTORS = 3;

const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** By view ID. A view lends the share of its weight that was pruned to its ancestors. */
export function votesAt(target, views) {
  const gaps = views.map(({ camera }) => distanceBetween(camera.position, target.position));
  const scale = DISTANCE_FALLOFF / (total(gaps) / gaps.length + 1e-9);
  const own = gaps.map((gap) => 1 / (1 + (scale * gap) ** 2));
  const votes = [...own];
  views.forEach(({ parents, pruned }, k) => {
    const ancestors = new Set(parents);
    for (const a of ancestors) for (const parent of views[a]?.parents ?? []) ancestors.add(parent);
    const known = [...ancestors].filter((a) => a in own);
    const heaviest = known.sort((a, b) => own[b] - own[a]).slice(0, MOST_ANCESTORS);
    const share = (pruned * own[k]) / total(heaviest.map((a) => own[a]));
    for (const a of heaviest) votes[a] += share * own[a];
  });
  return new Map(views.map(({ id }, k) => [id, votes[k]]));
}
