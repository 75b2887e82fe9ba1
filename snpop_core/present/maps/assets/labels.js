// Draws the labels and the scale bar. Each label takes the first free spot around its site, or is left out.

const MAX_SITES_NAMED = 7; // With more numbered sites in view than this, only their numbers are shown.

/** Places labels one at a time, and remembers their boxes so that no two overlap. */
class Labeler {
  constructor(context, viewport, obstacles) {
    Object.assign(this, { context, viewport, taken: [...obstacles] });
    context.textBaseline = "top";
    context.lineJoin = "round";
  }

  isFree([left, top, right, bottom], avoid = []) {
    if (left < 2 || top < 2 || right > this.viewport.width - 2 || bottom > this.viewport.height - 2) return false;
    const meets = (box) => left < box[2] && right > box[0] && top < box[3] && bottom > box[1];
    return !this.taken.some(meets) && !avoid.some(meets);
  }

  /** Draw a site's number at the nearest free spot, with a line back to the site. Return that spot. */
  badge([x, y], gap, number, scale) {
    const { context } = this;
    const radius = (number > 99 ? 11 : 8.5) * scale;
    const boxAt = ([east, south]) => [east - radius, south - radius, east + radius, south + radius];
    const spots = Array.from({ length: 144 }, (_, n) => {
      const reach = gap + radius + 1 + radius * Math.floor(n / 12);
      const angle = ((n - 3) * Math.PI) / 6;
      return [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
    });
    const spot = spots.find((at) => this.isFree(boxAt(at)));
    if (!spot) return;
    this.taken.push(boxAt(spot));
    context.save();
    Object.assign(context, { strokeStyle: "#1b2b3a", fillStyle: "#1b2b3a", lineWidth: 1.2 });
    const edge = (0.7 * gap) / Math.hypot(spot[0] - x, spot[1] - y);
    context.stroke(new Path2D(`M${x + edge * (spot[0] - x)} ${y + edge * (spot[1] - y)}L${spot[0]} ${spot[1]}`));
    context.beginPath();
    context.arc(...spot, radius, 0, 2 * Math.PI);
    context.fill();
    Object.assign(context, { fillStyle: "#ffffff", font: `700 ${11.5 * scale}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    context.fillText(number, spot[0], spot[1] + 0.5);
    context.restore();
    return spot;
  }

  /** Write a label that has no room beside its site farther away, with a line back to the site. Return whether it fit. */
  placeAway([x, y], lines) {
    for (let reach = 30; reach <= 180; reach += 25) {
      for (let turn = 0; turn < 12; turn++) {
        const angle = ((turn + 3) * Math.PI) / 6;
        if (!this.place([x + reach * Math.cos(angle), y + reach * Math.sin(angle)], 0, lines, 3)) continue;
        const [left, top, right, bottom] = this.taken.at(-1);
        const end = [Math.min(Math.max(x, left), right), Math.min(Math.max(y, top), bottom)];
        const edge = Math.min(13 / Math.hypot(end[0] - x, end[1] - y), 1);
        Object.assign(this.context, { strokeStyle: "#1b2b3a", lineWidth: 1.2 });
        this.context.stroke(new Path2D(`M${x + edge * (end[0] - x)} ${y + edge * (end[1] - y)}L${end[0]} ${end[1]}`));
        return true;
      }
    }
    return false;
  }

  /** Write `lines` of [text, weight, size, color] on a free side of a point, `gap` pixels away. Return whether they fit. */
  place([x, y], gap, lines, padding = 1, avoid = []) {
    const { context } = this;
    const widths = lines.map(([text, weight, size]) => {
      context.font = `${weight} ${size}px ${FONT}`;
      return context.measureText(text).width;
    });
    const width = Math.max(...widths);
    const height = lines.reduce((sum, line) => sum + line[2] + 1, 0);
    const sides = gap ? [[0, -1], [1, 0], [-1, 0], [0, 1], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]] : [[0, 0]];
    if (this.viewport.pitch) sides.sort((a, b) => b[1] - a[1]); // In the 3D view, try below first, because columns rise above their sites.
    for (const [east, south] of sides) {
      const left = x + east * gap + ((Math.sign(east) - 1) * width) / 2;
      let top = y + south * gap + ((Math.sign(south) - 1) * height) / 2;
      const box = [left - padding, top - padding, left + width + padding, top + height + padding];
      if (!this.isFree(box, avoid)) continue;
      this.taken.push(box);
      lines.forEach(([text, weight, size, color], n) => {
        const start = left + ((width - widths[n]) * (1 - Math.sign(east))) / 2;
        Object.assign(context, { font: `${weight} ${size}px ${FONT}`, fillStyle: color, strokeStyle: "#ffffffd9", lineWidth: 3 });
        context.strokeText(text, start, top);
        context.fillText(text, start, top);
        top += size + 1;
      });
      return true;
    }
    return false;
  }
}

/** Break a long name into two lines at the space nearest its middle, and shorten any line that is still too long. */
function wrapped(name) {
  const spaces = [...name.matchAll(/ /g)].map((space) => space.index);
  const [at] = spaces.sort((a, b) => Math.abs(a - name.length / 2) - Math.abs(b - name.length / 2));
  const lines = name.length > 24 && at ? [name.slice(0, at), name.slice(at + 1)] : [name];
  return lines.map((line) => (line.length > 30 ? `${line.slice(0, 29)}…` : line));
}

/** Label the sites in order of rank, then the states and the towns. With `namesAll`, every numbered site gets its name. */
function drawLabels(context, viewport, { markers, selected, base, shrink, obstacles, scale, namesAll }) {
  const labeler = new Labeler(context, viewport, obstacles);
  const inView = ([x, y]) => x > 0 && y > 0 && x < viewport.width && y < viewport.height;
  const spots = markers
    .map((row) => ({ row, at: viewport.project(row.position).map((value, axis) => value + row.offset[axis]) }))
    .filter(({ at }) => inView(at));
  const boxOf = ({ row, at: [x, y] }) => [x - row.size / 2, y - row.size / 2, x + row.size / 2, y + row.size / 2];
  const block = (spot) => labeler.taken.push(boxOf(spot));
  const rank = ({ row }) => (row === selected ? Infinity : row.rank);
  const named = spots.filter(rank).sort((a, b) => rank(b) - rank(a));
  named.forEach(block);
  const others = spots.filter(({ row }) => !rank({ row }) && !row.symbol.startsWith("circle")).map(boxOf);
  const numbered = new Map(named.toReversed().filter(({ row }) => row.number).map((spot) => [spot.row.number, spot]));
  const inOrder = [...numbered].sort(([a], [b]) => a - b);
  const badges = new Map(inOrder.map(([number, { row, at }]) => [number, labeler.badge(at, row.size / 2, number, scale)]));
  const isNamed = ({ row }) => namesAll || row.alwaysNamed || row === selected || !row.number || numbered.size <= MAX_SITES_NAMED;
  const written = new Set(); // The buildings of a campus share a name, which is written once.
  for (const { row, at } of named.filter(isNamed).slice(0, 40)) {
    const name = row.label ?? row.title;
    if (written.has(name) && row !== selected) continue;
    const title = wrapped(name).map((line) => [line, rank({ row }) > 1 ? 700 : 600, 13 * scale, rank({ row }) > 1 ? "#1b2b3a" : "#6b4a00"]);
    const detail = row.detail && !namesAll ? [[...title, [row.detail, 400, 12 * scale, "#45586a"]]] : [];
    // A label covers another site's symbol only if there is no other spot for it.
    const badge = badges.get(row.number);
    const beside = (lines, avoid) => (badge && labeler.place(badge, 11 * scale, lines, 1, avoid)) || labeler.place(at, row.size / 2 + 3, lines, 1, avoid);
    const placed = [others, []].some((avoid) => [...detail, title].some((lines) => beside(lines, avoid)));
    if (placed || (namesAll && badge && labeler.placeAway(badge, title))) written.add(name);
  }
  if (!base) return;
  if (shrink > 0.6) spots.filter(({ row }) => !row.symbol.startsWith("circle")).forEach(block); // A town's name may cover symbols that have shrunk to dots.
  const [west, south, east, north] = viewport.getBounds();
  const names = new Set(named.filter(isNamed).map(({ row }) => row.title.split(",")[0]));
  if (viewport.zoom > 3.5 && viewport.zoom < 8) {
    for (const [name, lon, lat] of base.regions) {
      const [x, y] = viewport.project([lon, lat]);
      const line = [[...name.toUpperCase()].join("\u200a"), 600, 12 * scale, "#9aa7b2"];
      [0, -24, 24, -48].some((down) => labeler.place([x, y + down], 0, [line], 3));
    }
  }
  let townsLeft = (viewport.width * viewport.height) / 30000;
  const smallest = 6e8 / 4.2 ** viewport.zoom;
  for (const [name, lon, lat, population] of base.towns) {
    if (townsLeft <= 0 || population < smallest) break;
    if (lon < west || lon > east || lat < south || lat > north || names.has(name)) continue;
    const [x, y] = viewport.project([lon, lat]);
    if (!labeler.isFree([x - 1, y - 1, x + 1, y + 1]) && population < 8 * smallest) continue;
    if (labeler.place([x, y], 11, [[name, 400, 11.5 * scale, "#6c7c8a"]], 3)) {
      labeler.taken.push([x - 28, y - 16, x + 28, y + 16]);
      townsLeft -= 1;
    }
  }
}

/** Draw a scale bar of a round number of miles in the top left corner. Return its box. */
function drawScale(context, viewport) {
  const most = (110 * viewport.metersPerPixel) / 1609.344;
  const power = 10 ** Math.floor(Math.log10(most));
  const miles = [5, 2, 1].map((step) => step * power).find((length) => length <= most);
  const width = (110 * miles) / most;
  context.save();
  Object.assign(context, { strokeStyle: "#1b2b3a", fillStyle: "#1b2b3a", lineWidth: 1.5, font: `12px ${FONT}`, textAlign: "left" });
  context.stroke(new Path2D(`M14 25v5h${width}v-5`));
  context.fillText(`${+miles.toPrecision(1)} ${miles === 1 ? "mile" : "miles"}`, 18, 24);
  context.restore();
  return [10, 10, 20 + Math.max(width, 60), 34];
}
