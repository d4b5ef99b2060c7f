// The patches of a layout, which is the atlas data of one frame of one atlas.

/** The order of a patch's numbers is that of `_layout` in report/frames.py. */
export function patchesOf(layout) {
  layout.unpacked ??= layout.patches.map((numbers, index) => {
    const [tile, indexInTile, view, x, y, width, height, ...more] = numbers;
    const [u, v, viewWidth, viewHeight, orientation, entity, ...toView] = more;
    return {
      layout,
      index,
      view,
      orientation,
      entity,
      toView,
      inAtlas: [x, y, width, height],
      inView: [u, v, viewWidth, viewHeight],
      path: `${layout.paths[tile]}.atlas_tile_data_unit.patch_information_data[${indexInTile}]`,
    };
  });
  return layout.unpacked;
}

/** The patch that owns a sample, where several may overlap. */
export function patchAt(layout, x, y) {
  const holds = ({ inAtlas: [left, top, width, height] }) =>
    left <= x && x < left + width && top <= y && y < top + height;
  return layout.firstOnTop ? patchesOf(layout).find(holds) : patchesOf(layout).findLast(holds);
}

/** SVG path data. */
export const outline = ([x, y, width, height]) => `M${x} ${y}h${width}v${height}h${-width}z`;
