// Draws the base map. The offline map is painted from the data in data/geo, so it makes no network requests.
//
// A `part` is a rectangle of the world to paint. It has `left` and `top` in Web Mercator, `width` and `height` in pixels,
// and `scale`, which is the width of the whole world in pixels. A `shape` has `rings` of points and a bounding `box`.

const WATER = "#d3e3ee";
const COUNTIES_ZOOM = 4.5;
const FINE_ZOOM = 6.5;
const EDGE_PIXELS = 12; // A wide line can be seen this far beyond its shape's box.
const ONLINE = {
  Streets: {
    url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    credit: "© OpenStreetMap contributors",
  },
  Satellite: {
    url: "https://basemap.nationalmap.gov/arcgis/rest/services/USGSImageryOnly/MapServer/tile/{z}/{y}/{x}",
    credit: "Imagery: USDA, USGS The National Map", // public domain, and detailed only in the US
    maxZoom: 16,
  },
};

/** Project a point to Web Mercator, in which x runs from 0 to 1 eastward and y runs from 0 to 1 southward. */
function mercator(lon, lat) {
  const north = Math.max(-85.05, Math.min(85.05, lat));
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan((north * Math.PI) / 180)) / (2 * Math.PI)];
}

/** Convert a Web Mercator point back to [lon, lat]. */
function degrees(x, y) {
  return [(x - 0.5) * 360, (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI];
}

/** Decode a shape whose rings hold steps from one point to the next, in 1/`units` of a degree. */
function decodeShape(rings, units) {
  const box = [1, 1, 0, 0];
  const decoded = rings.map((steps) => {
    const points = new Float64Array(steps.length);
    for (let n = 0, lon = 0, lat = 0; n < steps.length; n += 2) {
      points.set(widen(box, mercator((lon += steps[n]) / units, (lat += steps[n + 1]) / units)), n);
    }
    return points;
  });
  return { rings: decoded, box };
}

/** Project lines of [lon, lat] points to a shape. */
function projectedShape(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  const rings = lines.map((line) => line.flatMap(([lon, lat]) => widen(box, mercator(lon, lat))));
  return { rings, box };
}

/** Grow a box to contain a point, and return the point. */
function widen(box, point) {
  box[0] = Math.min(box[0], point[0]);
  box[1] = Math.min(box[1], point[1]);
  box[2] = Math.max(box[2], point[0]);
  box[3] = Math.max(box[3], point[1]);
  return point;
}

/** Return whether any of a shape could be seen in a part. */
function touches({ box }, { left, top, scale, width, height }) {
  if ((box[2] - left) * scale < -EDGE_PIXELS || (box[0] - left) * scale > width + EDGE_PIXELS) return false;
  return (box[3] - top) * scale >= -EDGE_PIXELS && (box[1] - top) * scale <= height + EDGE_PIXELS;
}

/** Return a part once for each copy of the world that it overlaps. A study that spans longitude 180 overlaps two. */
function copiesOf(part) {
  const copies = [];
  for (let world = Math.floor(part.left) - 1; world <= part.left + part.width / part.scale; world++) {
    copies.push({ ...part, left: part.left - world });
  }
  return copies;
}

/** Return the shapes that touch a part as one path, skipping points that are less than a pixel apart. */
function pathOf(shapes, part, closed = true) {
  const path = new Path2D();
  for (const { rings } of shapes.filter((shape) => touches(shape, part))) {
    for (const ring of rings) {
      for (let n = 0, lastX = 0, lastY = 0; n < ring.length; n += 2) {
        const x = (ring[n] - part.left) * part.scale;
        const y = (ring[n + 1] - part.top) * part.scale;
        if (n === 0) path.moveTo(x, y);
        else if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1 && n < ring.length - 2) continue;
        else path.lineTo(x, y);
        lastX = x;
        lastY = y;
      }
      if (closed) path.lineTo((ring[0] - part.left) * part.scale, (ring[1] - part.top) * part.scale);
    }
  }
  return path;
}

/** Return a path around one-degree cells. It is inset by a pixel, to hide where the detailed shoreline was cut off. */
function cellsPath(cells, { left, top, scale }) {
  const path = new Path2D();
  const known = new Set(cells.map(String));
  const inset = (lon, lat) => (known.has(`${lon},${lat}`) ? 0 : 1);
  const pixel = (lon, lat) => mercator(lon, lat).map((value, axis) => Math.round((value - [left, top][axis]) * scale));
  for (const [lon, lat] of cells) {
    const [west, north] = pixel(lon, lat + 1);
    const [east, south] = pixel(lon + 1, lat);
    const x = west + inset(lon - 1, lat);
    const y = north + inset(lon, lat + 1);
    path.rect(x, y, east - inset(lon + 1, lat) - x, south - inset(lon, lat - 1) - y);
  }
  return path;
}

const renderSubLayers = ({ id, data, tile }) => data && new deck.BitmapLayer({ id, image: data, bounds: tile.boundingBox.flat() });

class BaseMap {
  constructor(geo) {
    const decoded = (shapes) => shapes.map((rings) => decodeShape(rings, geo.units));
    this.land = decoded(geo.land);
    this.states = decoded(geo.states);
    this.lakes = decoded(geo.lakes);
    this.counties = decoded(Object.values(geo.counties).flat());
    const fine = (shapes) => shapes.map((rings) => decodeShape(rings, geo.shore.units));
    this.shore = { cells: geo.shore.cells, land: fine(geo.shore.land), lakes: fine(geo.shore.lakes) };
    this.regions = geo.regions;
    this.towns = geo.towns;
  }

  paint(context, part) {
    context.fillStyle = WATER;
    context.fillRect(0, 0, part.width, part.height);
    for (const copy of copiesOf(part)) this.paintLand(context, copy);
  }

  paintLand(context, part) {
    const zoom = Math.log2(part.scale / 512);
    const draw = (path, fill, stroke, width) => {
      Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, lineJoin: "bevel" });
      if (fill) context.fill(path, "nonzero");
      if (stroke) context.stroke(path);
    };
    const counties = zoom >= COUNTIES_ZOOM ? pathOf(this.counties, part) : new Path2D();
    const drawCounties = () => {
      context.globalCompositeOperation = "darken"; // County lines are lighter than the water, so they show only on land.
      draw(counties, null, "#e3e4e2", 0.6);
      context.globalCompositeOperation = "source-over";
    };
    context.save();
    const states = pathOf(this.states, part);
    draw(pathOf(this.land, part), "#f1efe9", "#bcc6cc", 0.6);
    draw(states, "#fbfaf6");
    drawCounties();
    draw(states, null, "#a9b5be", 0.65);
    draw(pathOf(this.lakes, part), WATER, "#b9cad6", 0.5);
    if (zoom >= FINE_ZOOM) { // Paint the detailed shoreline over the coarse one, in the cells that have it.
      const cells = cellsPath(this.shore.cells, part);
      const land = pathOf(this.shore.land, part);
      context.clip(cells);
      draw(cells, WATER);
      draw(land, null, "#a9b5be", 1); // The fill that follows hides this line where two pieces of land meet.
      draw(land, "#fbfaf6");
      drawCounties();
      draw(pathOf(this.shore.lakes, part), WATER, "#b9cad6", 0.5);
    }
    context.restore();
  }

  tile({ x, y, z }) {
    const pixels = devicePixelRatio > 1.3 ? 1280 : 768;
    const context = newCanvas(pixels, pixels).getContext("2d", { willReadFrequently: true });
    context.scale(pixels / 512, pixels / 512);
    this.paint(context, { left: x / 2 ** z, top: y / 2 ** z, scale: 512 * 2 ** z, width: 512, height: 512 });
    return context.canvas;
  }

  /** Return tile layers for a tilted or online map. Offline tiles lie beneath, so that a failed download leaves no hole. */
  layers(choice) {
    const offline = { id: "base", getTileData: ({ index }) => this.tile(index), maxZoom: 13, maxCacheSize: 60, renderSubLayers };
    const online = { id: `base-${choice}`, data: ONLINE[choice]?.url, tileSize: 256, maxZoom: ONLINE[choice]?.maxZoom ?? 19, renderSubLayers };
    return [new deck.TileLayer(offline), online.data && new deck.TileLayer({ ...online, onTileError() {} })];
  }
}
