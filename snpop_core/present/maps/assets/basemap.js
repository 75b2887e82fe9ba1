// The base map. Offline, its tiles are painted here from data/geo, so no request leaves the page.

const WATER = "#d3e3ee";
const ROAD = "#9aa7b3";
const FINE_ZOOM = 7;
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

/** Web Mercator, from 0 to 1 eastward and southward. */
function mercator(lon, lat) {
  const north = Math.max(-85.05, Math.min(85.05, lat));
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan((north * Math.PI) / 180)) / (2 * Math.PI)];
}

function degrees(x, y) {
  return [(x - 0.5) * 360, (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI];
}

function decodeShape(rings, units) {
  const box = [1, 1, 0, 0];
  const decoded = rings.map((steps) => {
    const points = new Float64Array(steps.length);
    for (let n = 0, lon = 0, lat = 0; n < steps.length; n += 2) {
      const [x, y] = mercator((lon += steps[n]) / units, (lat += steps[n + 1]) / units);
      points[n] = x;
      points[n + 1] = y;
      if (x < box[0]) box[0] = x;
      if (y < box[1]) box[1] = y;
      if (x > box[2]) box[2] = x;
      if (y > box[3]) box[3] = y;
    }
    return points;
  });
  return { rings: decoded, box };
}

/** A line of [lon, lat] points, as a shape. */
function lineShape(path) {
  const points = path.map((point) => mercator(...point));
  const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
  return { rings: [points.flat()], box: [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)] };
}

/** The shapes that touch a tile, as one path without the points that are under a pixel apart. */
function tilePath(shapes, { x, y, z }, pixels, closed = true) {
  const [path, tiles] = [new Path2D(), 2 ** z];
  for (const { rings, box } of shapes) {
    if (box[2] * tiles < x - 0.01 || box[0] * tiles > x + 1.01) continue;
    if (box[3] * tiles < y - 0.01 || box[1] * tiles > y + 1.01) continue;
    for (const ring of rings) {
      for (let n = 0, lastX = 0, lastY = 0; n < ring.length; n += 2) {
        const [east, south] = [(ring[n] * tiles - x) * pixels, (ring[n + 1] * tiles - y) * pixels];
        if (n === 0) path.moveTo(east, south);
        else if (Math.abs(east - lastX) + Math.abs(south - lastY) < 1.5 && n < ring.length - 2) continue;
        else path.lineTo(east, south);
        [lastX, lastY] = [east, south];
      }
      if (closed) path.closePath();
    }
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
    const cell = ([lon, lat]) => decodeShape([[lon, lat, 1, 0, 0, 1, -1, 0]], 1);
    this.shore = { cells: geo.shore.cells.map(cell), land: fine(geo.shore.land), lakes: fine(geo.shore.lakes) };
    this.regions = geo.regions;
    this.towns = geo.towns;
    this.roads = [];
    this.roadsKey = "";
  }

  /** A study's roads are painted on the tiles, once. Without a graphics card, drawing them would take a second a frame. */
  setRoads(rows) {
    const key = rows.length ? `${rows.length} ${rows.reduce((sum, { path }) => sum + path.length + path[0][0], 0)}` : "";
    if (key === this.roadsKey) return;
    this.roadsKey = key;
    this.roads = rows.map((row) => lineShape(row.path));
  }

  paint(index) {
    const pixels = devicePixelRatio > 1.3 ? 1280 : 768;
    const context = newCanvas(pixels, pixels).getContext("2d", { willReadFrequently: true });
    const draw = (path, fill, stroke, width) => {
      Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: (width * pixels) / 512, lineJoin: "bevel" });
      if (fill) context.fill(path, "nonzero");
      if (stroke) context.stroke(path);
    };
    context.save();
    context.fillStyle = WATER;
    context.fillRect(0, 0, pixels, pixels);
    const states = tilePath(this.states, index, pixels);
    draw(tilePath(this.land, index, pixels), "#f1efe9", "#bcc6cc", 0.6);
    draw(states, "#fbfaf6");
    if (index.z >= 5) {
      context.globalCompositeOperation = "darken"; // the lines are lighter than water, so they stay on land
      draw(tilePath(this.counties, index, pixels), null, "#e3e4e2", 0.6);
      context.globalCompositeOperation = "source-over";
    }
    draw(states, null, "#a9b5be", 0.65);
    draw(tilePath(this.lakes, index, pixels), WATER, "#b9cad6", 0.5);
    if (index.z >= FINE_ZOOM) { // the fine shoreline is painted over the coarse one, in the cells that have it
      const [cells, land] = [tilePath(this.shore.cells, index, pixels), tilePath(this.shore.land, index, pixels)];
      context.clip(cells);
      draw(cells, WATER);
      draw(land, null, "#a9b5be", 1.2); // the fill then hides this where pieces meet
      draw(land, "#fbfaf6");
      context.globalCompositeOperation = "darken";
      draw(tilePath(this.counties, index, pixels), null, "#e3e4e2", 0.6);
      context.globalCompositeOperation = "source-over";
      draw(tilePath(this.shore.lakes, index, pixels), WATER, "#b9cad6", 0.5);
    }
    context.restore();
    draw(tilePath(this.roads, index, pixels, false), null, ROAD, 0.9);
    return context.canvas;
  }

  /** The offline layer, under the online one if that is chosen, so that a failed tile leaves no hole. */
  layers(choice) {
    const offline = { id: "base", getTileData: ({ index }) => this.paint(index), maxZoom: this.roads.length ? 17 : 13, maxCacheSize: 60, renderSubLayers, updateTriggers: { getTileData: this.roadsKey } };
    const online = { id: `base-${choice}`, data: ONLINE[choice]?.url, tileSize: 256, maxZoom: ONLINE[choice]?.maxZoom ?? 19, renderSubLayers };
    return [new deck.TileLayer(offline), online.data && new deck.TileLayer({ ...online, onTileError() {} })];
  }
}
