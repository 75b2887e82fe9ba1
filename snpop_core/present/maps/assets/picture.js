// Saves the map as a picture, by drawing its heading, layers, labels, legend and credits on one canvas.

function composePicture(map) {
  const { clientWidth: width, clientHeight: height } = map.frame;
  const ratio = Math.max(devicePixelRatio, 1.5);
  const groups = map.view.groups.filter((group) => group.label && map.isShown(group));
  const ruler = Object.assign(newCanvas(1, 1).getContext("2d"), { font: `13px ${FONT}` });
  const columnWidth = Math.max(190, ...groups.map((group) => ruler.measureText(group.label).width + 36));
  const columns = Math.max(1, Math.floor(width / columnWidth));
  const footnotes = [...map.view.notes, map.credits.textContent];
  const top = map.heading.length ? 52 : 0;
  const symbolRows = Math.ceil(groups.length / columns);
  const legend = 22 * (symbolRows + map.view.widthKeys.length) + 10;
  const context = newCanvas(width * ratio, (top + height + legend + 16 * footnotes.length + 6) * ratio).getContext("2d");
  const write = (text, x, y, font, color) => {
    Object.assign(context, { font: `${font} ${FONT}`, fillStyle: color });
    context.fillText(text, x, y, width - x - 8);
  };
  context.fillStyle = "#ffffff";
  context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  context.scale(ratio, ratio);
  map.heading.forEach((line, n) => write(line, 8, 23 + 19 * n, n ? "13px" : "600 17px", n ? "#566a7c" : "#1b2b3a"));
  map.deck.redraw("picture"); // A WebGL canvas can be read only during the animation frame that drew it.
  if (map.isFlat) {
    map.ground.paint();
    context.drawImage(map.ground.canvas, 0, top, width, height);
  }
  context.drawImage(map.deck.getCanvas(), 0, top, width, height);
  context.save();
  context.translate(0, top);
  map.writeLabels(context, []);
  context.restore();
  groups.forEach((group, n) => {
    const [x, y] = [16 + (n % columns) * columnWidth, top + height + 18 + 22 * Math.floor(n / columns)];
    drawSymbol(context, group.symbol, x, y, 14);
    write(group.label, x + 14, y + 4, "13px", "#1b2b3a");
  });
  map.view.widthKeys.forEach(({ label, color, samples }, n) => {
    const y = top + height + 18 + 22 * (symbolRows + n);
    write(label, 8, y + 4, "13px", "#1b2b3a");
    samples.forEach(([thickness, amount], column) => {
      context.fillStyle = color;
      context.fillRect(200 + 100 * column, y - thickness / 2, 24, thickness);
      write(amount, 230 + 100 * column, y + 4, "13px", "#1b2b3a");
    });
  });
  footnotes.forEach((line, n) => write(line, 8, top + height + legend + 12 + 16 * n, "11px", "#566a7c"));
  return context.canvas;
}

async function downloadPicture(map) {
  const blob = await new Promise(async (made) => (await map.picture()).toBlob(made));
  const link = element("a", { href: URL.createObjectURL(blob), download: "map.png" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}
