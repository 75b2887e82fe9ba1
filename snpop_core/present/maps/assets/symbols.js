// Draws map symbols on canvases. A symbol's key is "shape|fill|stroke|tenths filled". SHAPES comes from style.py.

const FONT = '"Source Sans", "Source Sans Pro", system-ui, sans-serif';
const CELL = 96; // the width in pixels of each symbol's cell in the icon atlas
const MARGIN = 1.25; // a cell's width divided by its symbol's width

function drawSymbol(context, key, x, y, size) {
  const [shape, fill, stroke, tenths] = key.split("|");
  const path = new Path2D(SHAPES[shape].map((ring) => `M${ring.join("L")}Z`).join(""));
  context.save();
  context.translate(x, y);
  context.scale(size / 2, size / 2);
  context.lineJoin = "round";
  context.strokeStyle = stroke;
  const haloed = stroke === "#ffffff";
  context.lineWidth = haloed ? 0.42 : shape === "circle" ? 0.08 : shape === "ring" ? 0.13 : 0.24;
  if (haloed) context.stroke(path);
  if (tenths < 10) {
    context.fillStyle = "#ffffff";
    context.fill(path);
  }
  context.save();
  context.beginPath();
  context.rect(-1, 1 - tenths / 5, 2, 2);
  context.clip();
  context.fillStyle = fill;
  context.fill(path, "evenodd");
  context.restore();
  if (!haloed) context.stroke(path);
  context.restore();
}

function newCanvas(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height });
}

/** One image that holds every symbol seen so far, for deck.gl's IconLayer. It is redrawn only when a symbol is new. */
class Atlas {
  keys = new Set();

  propsFor(keys) {
    const known = this.keys.size;
    for (const key of keys) this.keys.add(key);
    if (this.keys.size === known && this.props) return this.props;
    const iconAtlas = newCanvas(8 * CELL, CELL * Math.max(1, Math.ceil(this.keys.size / 8)));
    const iconMapping = {};
    [...this.keys].forEach((key, n) => {
      const [x, y] = [CELL * (n % 8), CELL * Math.floor(n / 8)];
      drawSymbol(iconAtlas.getContext("2d"), key, x + CELL / 2, y + CELL / 2, CELL / MARGIN);
      iconMapping[key] = { x, y, width: CELL, height: CELL };
    });
    return (this.props = { iconAtlas, iconMapping });
  }
}
