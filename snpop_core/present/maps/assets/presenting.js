// Draws the effects that are used while presenting: columns in the 3D view, and dots that move along the flows.

const colorOf = (symbol) => symbol.split("|")[1].match(/\w\w/g).slice(0, 3).map((byte) => parseInt(byte, 16));

/** Return the markers that have a `height`, with their columns' radius and heights in meters, scaled to the view. */
function columnsOf(markers, [west, south, east, north]) {
  const data = markers.filter((row) => row.height > 0);
  const span = Math.max(east - west, north - south, 0.02) * 1e5;
  const tallest = Math.max(...data.map((row) => row.height));
  return { data, radius: span / 120, getElevation: (row) => (span / 5) * (row.height / tallest) };
}

/** Return the index among the layers that is above the areas and roads, and below the flows and the symbols. */
function underFlows(layers) {
  const first = layers.findIndex((layer) => layer instanceof deck.IconLayer);
  return layers[first]?.id.endsWith("-heads") ? first - 1 : first;
}

function columnLayer(markers, bounds) {
  return new deck.ColumnLayer({
    id: "columns", ...columnsOf(markers, bounds), diskResolution: 16, pickable: true,
    material: { ambient: 0.7, diffuse: 0.45 }, getFillColor: (row) => colorOf(row.symbol),
  });
}

/** Return the columns' boxes on screen, so that labels can avoid them. */
function columnBoxes(markers, bounds, viewport) {
  const { data, radius, getElevation } = columnsOf(markers, bounds);
  const half = radius / viewport.metersPerPixel + 1;
  return data.map((row) => {
    const [[x0, foot], [x1, top]] = [0, getElevation(row)].map((height) => viewport.project([...row.position, height]));
    return [Math.min(x0, x1) - half, top - half, Math.max(x0, x1) + half, foot];
  });
}

/** Return a layer with two dots on each flow, at the positions that they have reached at this time. */
function movingLayer(flows, seconds) {
  const data = flows.flatMap((row, n) => [0, 0.5].map((lead) => ({ row, at: row.along((seconds / 3.5 + lead + n * 0.37) % 1) })));
  return new deck.ScatterplotLayer({
    id: "moving", data, radiusUnits: "pixels", stroked: true, lineWidthUnits: "pixels", getLineColor: [255, 255, 255],
    getPosition: (dot) => dot.at, getRadius: (dot) => 2 + 0.55 * dot.row.width, getFillColor: (dot) => colorOf(dot.row.symbol),
    parameters: { depthCompare: "always" },
  });
}
