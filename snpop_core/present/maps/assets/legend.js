// Builds the legend, the buttons and the tooltip. Users' text is only ever set as textContent, so it cannot become markup.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function mapButton(text, title, onclick) {
  return element("button", { type: "button", textContent: text, title, ariaLabel: title, onclick });
}

/** Return a table of sample lines that show what the widths of flows mean, with a row for each kind of flow. */
function widthTable(keys) {
  const sample = (color, [width, amount]) => {
    const line = element("i");
    Object.assign(line.style, { height: `${width}px`, background: color });
    return element("td", {}, line, amount);
  };
  const rows = keys.map(({ label, color, samples }) => element("tr", {}, element("th", { textContent: label }), ...samples.map((one) => sample(color, one))));
  return keys.length && element("table", { className: "snm-widths", ariaLabel: "Line widths" }, ...rows);
}

function fillLegend(legend, view, isShown, onSwitch) {
  const line = (group) => {
    const swatch = newCanvas(36, 36);
    drawSymbol(swatch.getContext("2d"), group.symbol, 18, 18, 26);
    const box = element("input", { type: "checkbox", checked: isShown(group), onchange: () => onSwitch(group, box.checked) });
    return element("label", { title: "Click to show or hide this on the map" }, box, swatch, group.label);
  };
  const notes = view.notes.length ? [element("p", { textContent: view.notes.join(" ") })] : [];
  legend.hidden = !notes.length && !view.groups.some((group) => group.label);
  legend.replaceChildren(element("summary", { textContent: "Legend" }), element("div", {}, ...view.groups.filter((group) => group.label).map(line)), widthTable(view.widthKeys) || "", ...notes);
}

function showTooltip(tooltip, row, x, y) {
  tooltip.hidden = !row?.title;
  if (tooltip.hidden) return;
  tooltip.replaceChildren(element("b", { textContent: row.title }), ...row.lines.map((text) => element("div", { textContent: text })));
  const frame = tooltip.parentElement;
  const left = x + 16 + tooltip.offsetWidth > frame.clientWidth ? x - 16 - tooltip.offsetWidth : x + 16;
  tooltip.style.translate = `${Math.max(left, 0)}px ${Math.min(y + 8, frame.clientHeight - tooltip.offsetHeight - 4)}px`;
}
