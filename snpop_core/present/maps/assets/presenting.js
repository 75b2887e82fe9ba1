// For presenting: columns in the tilted view, and dots that move along the flows.

const colourOf = (symbol) => symbol.split("|")[1].match(/\w\w/g).slice(0, 3).map((byte) => parseInt(byte, 16));

/** A column on each marker with a `height`, in proportion to the view's span. */
function columnLayer(markers, [west, south, east, north]) {
  const data = markers.filter((row) => row.height > 0);
  const [span, tallest] = [Math.max(east - west, north - south, 0.02) * 1e5, Math.max(...data.map((row) => row.height))];
  return new deck.ColumnLayer({
    id: "columns", data, radius: span / 130, diskResolution: 16, pickable: true, material: { ambient: 0.7, diffuse: 0.45 },
    getElevation: (row) => (span / 9) * (row.height / tallest), getFillColor: (row) => colourOf(row.symbol),
  });
}

function movingLayer(flows, seconds) {
  const data = flows.flatMap((row, n) => [0, 0.5].map((lead) => ({ row, at: row.along((seconds / 3.5 + lead + n * 0.37) % 1) })));
  return new deck.ScatterplotLayer({
    id: "moving", data, radiusUnits: "pixels", stroked: true, lineWidthUnits: "pixels", getLineColor: [255, 255, 255],
    getPosition: (dot) => dot.at, getRadius: (dot) => 2 + 0.55 * dot.row.width, getFillColor: (dot) => colourOf(dot.row.symbol),
    parameters: { depthCompare: "always" },
  });
}
