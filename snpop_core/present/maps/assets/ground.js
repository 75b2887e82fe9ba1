// Paints the flat map's land, areas and lines on a plain 2D canvas, beneath deck.gl's symbols.
//
// Without a graphics card, WebGL takes a second per frame to draw a county's roads or a state's outlines. This canvas
// takes a twentieth of that time, and is repainted only when the layers or the camera change.

const PICKING_PIXELS = 4;
const STRETCH_TIME_FACTOR = 3; // While the camera moves, the last image is stretched rather than repainted, for this many times its painting time.

const projected = new WeakMap(); // a cache of projected shapes, by a row's `path` or `polygon`

const css = ([red, green, blue, alpha = 255]) => `rgba(${red},${green},${blue},${alpha / 255})`;
const valueFor = (accessor, row) => (typeof accessor === "function" ? accessor(row) : accessor);
const isPaintable = (layer) => [deck.PathLayer, deck.PolygonLayer, deck.SolidPolygonLayer].some((kind) => layer instanceof kind);

function isClockwise(ring) {
  return ring.reduce((sum, [x, y], n) => sum + (x - ring.at(n - 1)[0]) * (y + ring.at(n - 1)[1]), 0) > 0;
}

/** Wind each hole in the opposite direction from its outline, so that many polygons can be filled as one path. */
function wound(polygon) {
  return polygon.map((ring, n) => (isClockwise(ring) === (n === 0) ? ring : ring.toReversed()));
}

function shapeOf(row) {
  const points = row.polygon ?? row.path;
  if (!projected.has(points)) projected.set(points, projectedShape(row.polygon ? wound(row.polygon) : [row.path]));
  return projected.get(points);
}

/** Return a layer's accessors for its `fill`, and for its line's `color` and `width`. */
function styleOf(layer) {
  const { getFillColor, getLineColor, getLineWidth, getColor, getWidth } = layer.props;
  if (layer instanceof deck.PathLayer) return { color: getColor, width: getWidth };
  if (layer instanceof deck.PolygonLayer) return { fill: getFillColor, color: getLineColor, width: getLineWidth };
  return { fill: getFillColor };
}

function paintLayer(context, layer, part) {
  const { fill, color, width } = styleOf(layer);
  const rows = layer.props.data.filter((row) => touches(shapeOf(row), part));
  if (fill) { // Fill neighbors of one color together, or a seam would show between them.
    let alike = [];
    rows.forEach((row, n) => {
      alike.push(shapeOf(row));
      const style = css(valueFor(fill, row));
      if (n + 1 < rows.length && css(valueFor(fill, rows[n + 1])) === style) return;
      context.fillStyle = style;
      context.fill(pathOf(alike, part));
      alike = [];
    });
  }
  if (!color) return;
  Object.assign(context, { lineCap: "round", lineJoin: "round" });
  let lastStyle;
  for (const row of rows) {
    const style = css(valueFor(color, row));
    const path = pathOf([shapeOf(row)], part, Boolean(fill));
    if (row.cased) {
      context.strokeStyle = lastStyle = css([255, 255, 255, valueFor(color, row)[3]]);
      context.lineWidth = valueFor(width, row) + 2 * CASING;
      context.stroke(path);
    }
    if (style !== lastStyle) context.strokeStyle = lastStyle = style;
    context.lineWidth = valueFor(width, row);
    context.stroke(path);
  }
}

/** Return the part of the world (see basemap.js) that a flat viewport shows. */
function partShown({ longitude, latitude, zoom, width, height }) {
  const [x, y] = mercator(longitude, latitude);
  const scale = 512 * 2 ** zoom;
  return { left: x - width / 2 / scale, top: y - height / 2 / scale, scale, width, height };
}

class Ground {
  canvas = element("canvas", { className: "snm-ground" });
  layers = [];

  constructor(base) {
    this.base = base;
  }

  /** Set the deck.gl layers to paint, from the bottom up. */
  setLayers(layers) {
    const isSame = layers.length === this.layers.length && layers.every((layer, n) => layer.props.data === this.layers[n].props.data);
    if (!isSame) this.painted = null;
    this.layers = layers;
  }

  /** Bring the canvas up to date with a viewport, by repainting it or, for a moment, by stretching its last image. */
  show(viewport) {
    clearTimeout(this.later);
    const part = (this.part = partShown(viewport));
    const { painted } = this;
    if (painted && Object.keys(part).every((name) => part[name] === painted[name])) return void (this.canvas.style.transform = "");
    const wait = painted ? this.restUntil - performance.now() : 0;
    if (wait <= 0) return this.paint();
    const [east, south] = [(painted.left - part.left) * part.scale, (painted.top - part.top) * part.scale];
    this.canvas.style.transform = `translate(${east}px, ${south}px) scale(${part.scale / painted.scale})`;
    this.later = setTimeout(() => this.paint(), wait);
  }

  paint() {
    clearTimeout(this.later);
    const { canvas, part } = this;
    const began = performance.now();
    Object.assign(canvas, { width: part.width * devicePixelRatio, height: part.height * devicePixelRatio });
    Object.assign(canvas.style, { width: `${part.width}px`, height: `${part.height}px`, transform: "" });
    const context = canvas.getContext("2d", { alpha: false, willReadFrequently: true });
    context.scale(devicePixelRatio, devicePixelRatio);
    this.base.paint(context, part);
    for (const layer of this.layers) {
      for (const copy of copiesOf(part)) paintLayer(context, layer, copy);
    }
    this.painted = part;
    this.restUntil = performance.now() + STRETCH_TIME_FACTOR * (performance.now() - began);
  }

  /** Return the topmost pickable row at a point in the frame. */
  rowAt(x, y) {
    const { left, top, scale } = this.part;
    const context = (this.probe ??= newCanvas(1, 1).getContext("2d"));
    const spots = copiesOf({ left: left + x / scale, top: top + y / scale, scale, width: 0, height: 0 });
    for (const layer of this.layers.toReversed().filter((layer) => layer.props.pickable)) {
      const { fill, width } = styleOf(layer);
      const isUnder = (row, spot) => {
        if (!touches(shapeOf(row), spot)) return false;
        const path = pathOf([shapeOf(row)], spot, Boolean(fill));
        if (fill) return context.isPointInPath(path, 0, 0);
        context.lineWidth = valueFor(width, row) + 2 * PICKING_PIXELS;
        return context.isPointInStroke(path, 0, 0);
      };
      const found = layer.props.data.findLast((row) => spots.some((spot) => isUnder(row, spot)));
      if (found) return found;
    }
  }
}
