// Draws a MapView (see layers.py) with deck.gl. The Deck object is created once, and after that only its layers change.
// On a flat, offline map, ground.js paints the areas and lines instead, which is faster.
//
// `onEvent` is called with {type: "select", table, id}, {type: "click", lat, lon, reach} and {type: "move", table, id, lat, lon}.
// A click's `reach` is the number of miles that 9 pixels cover. A click on a flow is a select event whose table is
// "flows", and whose id is the origin's id and the shelter's id, separated by a tab.
// The map's element, `frame`, refers back to the map as `frame.map`, and has data-drawn="true" once the current view is on screen.

const cameras = new Map(); // by a view's `fit`; all maps share them, so that changing pages does not move the camera
const MAX_FULL_SIZE = 300; // With more markers in view than this, the unlabeled ones shrink.
const ALWAYS_ON_TOP = { depthCompare: "always" };
const switches = new Map(); // whether each legend entry is checked, by group id

/** Return the point that is the share `t` (from 0 to 1) of the way along a path. */
function pointAlong(path, t) {
  const step = t * (path.length - 1);
  const [from, to] = [path[Math.floor(step)], path[Math.ceil(step)]];
  return from.map((value, axis) => value + (to[axis] - value) * (step % 1));
}

class SnpopMap {
  onEvent = () => {};
  draggable = false;
  presenting = false; // When true, labels are larger and dots move along the flows.
  tilted = false;
  heading = []; // the title and subtitle of a saved picture
  atlas = new Atlas();
  style = "Offline";

  constructor(geo, { online = true } = {}) {
    this.base = SnpopMap.base ??= new BaseMap(geo);
    this.ground = new Ground(this.base);
    this.surface = element("div", { className: "snm-surface" });
    this.labels = element("canvas", { className: "snm-labels" });
    this.legend = element("details", { className: "snm-legend", open: true });
    this.tooltip = element("div", { className: "snm-tooltip", hidden: true });
    this.credits = element("div", { className: "snm-credits" });
    const styles = element("select", { ariaLabel: "Base map", title: "The Streets and Satellite maps need an internet connection" });
    styles.append(...["Offline", ...Object.keys(ONLINE)].map((name) => new Option(`${name} map`, name)));
    styles.onchange = () => this.draw((this.style = styles.value));
    this.tools = element("div", { className: "snm-tools" }, online && styles,
      mapButton("PNG", "Save as a picture", () => downloadPicture(this)),
      mapButton("Fit", "Fit the view", () => this.fit()),
      mapButton("+", "Zoom in", () => this.zoomIn()),
      mapButton("−", "Zoom out", () => this.look({ ...this.camera, zoom: Math.max(this.camera.zoom - 0.7, 0) })));
    this.frame = element("div", { className: "snm", map: this }, this.ground.canvas, this.surface, this.labels, this.legend, this.tools, this.credits, this.tooltip);
    this.legend.ontoggle = () => this.drawLabels();
    this.surface.addEventListener("pointerdown", (event) => this.grab(event), true);
    this.surface.addEventListener("pointerleave", () => (this.tooltip.hidden = true));
    this.resizes = new ResizeObserver(() => this.view && this.frame.clientWidth && this.look(cameras.get(this.view.fit)?.moved ? this.camera : this.fitted(), false));
    this.resizes.observe(this.frame);
  }

  start() {
    if (!newCanvas(1, 1).getContext("webgl2")) {
      const advice = "The map needs WebGL, which this browser has turned off. Turn on graphics acceleration in the browser's settings, or use another browser. Everything else works without the map.";
      this.frame.replaceChildren(element("p", { className: "snm-failed", role: "alert", textContent: advice }));
      return;
    }
    this.converter = new deck.JSONConverter({ configuration: { classes: deck } });
    this.deck = new deck.Deck({
      parent: this.surface,
      views: new deck.MapView({ repeat: true }),
      controller: { doubleClickZoom: false, dragRotate: false },
      viewState: this.camera,
      pickingRadius: PICKING_PIXELS,
      getCursor: ({ isDragging }) => (isDragging ? "grabbing" : this.hovered?.table ? "pointer" : this.cursor || "grab"),
      onViewStateChange: ({ viewState: { longitude, latitude, zoom, pitch, bearing } }) => {
        const camera = { longitude, latitude, zoom, pitch, bearing };
        // deck.gl also reports cameras that have not moved. Ignore those, or the map would stop refitting when it is resized.
        if (Object.keys(camera).some((name) => Math.abs(camera[name] - this.camera[name]) > 1e-9)) this.look(camera);
      },
      onHover: ({ object, x, y }) => this.hover(object, x, y),
      onAfterRender: () => {
        if (this.isFlat) this.ground.show(this.viewport);
        const shown = [this.camera, this.markers];
        if (shown.some((part, n) => part !== this.labeled?.[n])) this.drawLabels();
        this.labeled = shown;
        this.frame.dataset.drawn = this.layers?.every((layer) => !layer || layer.isLoaded);
      },
    });
  }

  get isFlat() {
    return this.style === "Offline" && !this.tilted && !this.camera.pitch && !this.camera.bearing;
  }

  /** Show the tooltip of whatever is under the pointer. `x` is negative once the pointer has left the map. */
  hover(symbol, x, y) {
    this.hovered = symbol;
    if (!symbol && x >= 0 && this.isFlat && this.ground.part) this.hovered = this.ground.rowAt(x, y);
    showTooltip(this.tooltip, this.hovered, x, y);
  }

  /** Show a view. The frame must already be attached to the page. */
  show(view) {
    const refit = view.fit !== this.view?.fit || !this.holds(view.bounds);
    this.view = view;
    for (const row of view.groups.flatMap((group) => group.rows)) {
      if (row.head) row.along = (t) => pointAlong(row.path, t);
      row.drawn = row.size * MARGIN;
    }
    this.frame.classList.toggle("snm-large", this.presenting); // This comes first, because fitting depends on the legend's size.
    fillLegend(this.legend, view, this.isShown, (group, shown) => this.draw(switches.set(group.id, shown)));
    const saved = cameras.get(view.fit);
    if (refit || saved) this.camera = saved?.moved || (saved && !refit) ? saved.camera : this.fitted();
    if (refit) { // A panel may still shrink the frame before the next paint. Observing again makes sure that we hear of it.
      this.resizes.unobserve(this.frame);
      this.resizes.observe(this.frame);
    }
    this.ground.restUntil = 0; // a new view is painted at once
    if (!this.deck) this.start();
    this.look(this.camera, false);
    this.draw();
  }

  /** Return whether the camera shows all of these bounds. */
  holds([west, south, east, north]) {
    const seen = this.viewport.getBounds();
    return west >= seen[0] && south >= seen[1] && east <= seen[2] && north <= seen[3];
  }

  isShown = (group) => switches.get(group.id) ?? true;

  /** Return the camera that fits the view's bounds beside the legend or above it, whichever shows them larger. */
  fitted() {
    const [width, height] = [Math.max(this.frame.clientWidth, 240), Math.max(this.frame.clientHeight, 240)]; // The frame may have no size yet.
    const [west, south, east, north] = this.view.bounds;
    const [wide, tall] = [Math.min(this.legend.offsetWidth + 30, width / 2), Math.min(this.legend.offsetHeight + 30, height / 2)];
    const [best] = [[wide, 40], [40, tall]]
      .map(([left, bottom]) => deck.WebMercatorViewport.prototype.fitBounds.call({ width, height }, [[west, south], [east, north]],
        { padding: { left, bottom, top: 48, right: 40 }, minExtent: 0.05, maxZoom: 12 }))
      .sort((a, b) => b.zoom - a.zoom);
    return { longitude: best.longitude, latitude: best.latitude, zoom: best.zoom - 0.1 * this.tilted, pitch: this.tilted ? 48 : 0, bearing: 0 };
  }

  /** Fit the view's bounds, and go back to refitting whenever the frame is resized. */
  fit() {
    cameras.delete(this.view.fit);
    this.look(this.fitted(), false);
    this.draw();
  }

  /** Move the camera. Once the user has moved it, resizing the frame no longer refits the map. */
  look(camera, byUser = true) {
    this.tooltip.hidden = true; // What the tooltip described has moved or changed.
    const middle = (this.view.bounds[0] + this.view.bounds[2]) / 2; // This is above 180 for a study that spans longitude 180.
    this.camera = camera = { ...camera, longitude: camera.longitude + 360 * Math.round((middle - camera.longitude) / 360) };
    cameras.set(this.view.fit, { camera, moved: byUser || cameras.get(this.view.fit)?.moved });
    this.deck?.setProps({ viewState: camera });
    const hasTurned = this.isFlat === this.ground.canvas.hidden; // The keyboard can tilt or rotate the map.
    if (byUser && this.markers && (hasTurned || this.crowding() !== this.shrink)) this.draw();
  }

  /** Return the factor by which unlabeled symbols shrink. Thousands of them become dots, which grow as the user zooms in. */
  crowding() {
    if (this.markers.length <= MAX_FULL_SIZE) return 1;
    return Math.min(Math.max(Math.round(10 * (MAX_FULL_SIZE / this.inView().length) ** 0.35) / 10, 0.5), 1);
  }

  inView() {
    const [west, south, east, north] = this.viewport.getBounds();
    return (this.markers ?? []).filter(({ position: [x, y] }) => x > west && x < east && y > south && y < north);
  }

  /** Zoom in toward the sites, because the center of a coastal map is often open water. */
  zoomIn() {
    const seen = this.inView();
    const { longitude, latitude, zoom } = this.camera;
    const toward = (now, axis) => (seen.length ? (now + seen.reduce((sum, row) => sum + row.position[axis], 0) / seen.length) / 2 : now);
    this.look({ ...this.camera, longitude: toward(longitude, 0), latitude: toward(latitude, 1), zoom: Math.min(zoom + 0.7, 17) });
  }

  get viewport() {
    return new deck.WebMercatorViewport({ ...this.camera, width: this.frame.clientWidth, height: this.frame.clientHeight });
  }

  draw() {
    if (!this.deck) return;
    const groups = this.view.groups.filter(this.isShown);
    const [table, id] = this.view.selected ?? [];
    this.markers = groups.flatMap((group) => group.rows).filter((row) => row.position);
    this.selected = this.markers.findLast((row) => row.table === table && row.id === id);
    this.shrink = this.crowding();
    const sizeScale = (group) => (group.rows.some((row) => row.rank || row.path) ? 1 : this.shrink);
    const halo = this.selected ? [{ ...this.selected, symbol: "ring|#ffd84d55|#1b2b3a|10" }] : [];
    const icons = this.atlas.propsFor([...groups.flatMap((group) => group.rows), ...halo].map((row) => row.symbol).filter(Boolean));
    const layers = groups.toReversed().flatMap((group) =>
      this.converter.convert({ layers: group.layers }).layers.map((layer) => {
        // Markers can be dragged, so they get a new array each time. Shapes keep their array, so deck.gl does not rebuild them.
        const rows = layer instanceof deck.IconLayer ? { data: [...group.rows], ...icons, sizeScale: sizeScale(group) } : { data: group.rows };
        return layer.clone({ ...rows, parameters: ALWAYS_ON_TOP });
      }));
    const ring = new deck.IconLayer({ id: "selected", data: halo, ...icons, getIcon: (row) => row.symbol, getSize: (row) => row.drawn + 16, getPixelOffset: (row) => row.offset });
    this.credits.textContent = [ONLINE[this.style]?.credit, this.view.credits].filter(Boolean).join(" · ");
    this.frame.dataset.drawn = false;
    this.ground.canvas.hidden = !this.isFlat;
    if (this.isFlat) {
      this.ground.setLayers(layers.filter(isPaintable));
      this.layers = [...layers.filter((layer) => !isPaintable(layer)), ring];
    } else {
      const columns = this.tilted && columnLayer(this.markers, this.view.bounds);
      this.layers = [...this.base.layers(this.style), ...layers.toSpliced(underFlows(layers), 0, columns), ring];
    }
    this.flows = groups.flatMap((group) => group.rows).filter((row) => row.along && row.head);
    this.animate();
  }

  /** Give the layers to deck.gl, and repeat that on every frame while dots are moving along the flows. */
  animate = () => {
    cancelAnimationFrame(this.nextFrame);
    const moving = this.presenting && this.flows.length && this.frame.isConnected && !matchMedia("(prefers-reduced-motion)").matches;
    const above = this.layers.findLastIndex((layer) => layer?.id?.endsWith("-heads")) + 1; // above the flows and below the sites
    this.deck.setProps({ layers: this.layers.toSpliced(above, 0, moving && movingLayer(this.flows, performance.now() / 1000)) });
    if (moving) this.nextFrame = requestAnimationFrame(this.animate);
  };

  /** Wait until the map is drawn, and return a canvas with a picture of it. */
  async picture() {
    while (this.frame.dataset.drawn !== "true") await new Promise((later) => setTimeout(later, 50));
    return composePicture(this);
  }

  drawLabels() {
    if (!this.markers || !this.frame.clientWidth) return;
    const { viewport, labels } = this;
    Object.assign(labels, { width: viewport.width * devicePixelRatio, height: viewport.height * devicePixelRatio });
    const context = labels.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    const obstacles = [this.legend, this.tools, this.credits].map((part) =>
      [part.offsetLeft, part.offsetTop, part.offsetLeft + part.offsetWidth, part.offsetTop + part.offsetHeight]);
    this.writeLabels(context, obstacles);
  }

  writeLabels(context, obstacles) {
    const { markers, selected } = this;
    const base = this.style === "Streets" ? null : this.base;
    const taken = this.tilted ? obstacles : [...obstacles, drawScale(context, this.viewport)];
    const columns = this.tilted ? columnBoxes(markers, this.view.bounds, this.viewport) : [];
    const scale = this.presenting ? Math.max(1.2, innerWidth / 1150) : 1;
    drawLabels(context, this.viewport, { markers, selected, base, shrink: this.shrink, obstacles: [...taken, ...columns], scale, namesAll: this.presenting });
  }

  /** Return a marker's position in the frame, in pixels. */
  locate(row) {
    return this.viewport.project(row.position).slice(0, 2).map((value, axis) => value + row.offset[axis]);
  }

  /** Return the site under a point. A shelter or depot is preferred to the larger evacuation area beneath it. */
  siteAt(x, y) {
    const reach = (row) => Math.hypot(...this.locate(row).map((value, axis) => value - [x, y][axis]));
    const near = this.markers.filter((row) => row.table && reach(row) <= row.size / 2 + 3);
    const score = (row) => reach(row) + (row.table === "origins" ? 100 : 0);
    return near.sort((a, b) => score(a) - score(b))[0];
  }

  /** Return the flow under a point, if that flow can be selected. */
  flowAt(x, y) {
    const row = this.isFlat ? this.ground.part && this.ground.rowAt(x, y) : this.deck.pickObject({ x, y, radius: PICKING_PIXELS })?.object;
    return row?.table === "flows" ? row : undefined;
  }

  /** Handle a press. If the pointer stays still, it is a click. Otherwise it drags the site, if allowed, or else the map. */
  grab(down) {
    if (down.button !== 0 || !this.markers) return;
    const box = this.surface.getBoundingClientRect();
    const point = (event) => [event.clientX - box.left, event.clientY - box.top];
    const site = this.siteAt(...point(down));
    const dragging = site && this.draggable && !site.fixed;
    const ended = new AbortController();
    let moved = false;
    if (dragging) down.stopPropagation();
    const follow = (event) => {
      moved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
      if (!moved || !dragging) return;
      const position = this.viewport.unproject(point(event));
      for (const row of this.markers.filter((row) => row.table === site.table && row.id === site.id)) Object.assign(row, { position, offset: [0, 0] });
      this.tooltip.hidden = true;
      this.draw();
    };
    const drop = (event) => {
      ended.abort();
      const [east, lat] = this.viewport.unproject(point(event));
      const place = { lat, lon: ((((east + 180) % 360) + 360) % 360) - 180 };
      const target = moved ? site : (site ?? this.flowAt(...point(event)));
      const which = { table: target?.table, id: target?.id };
      if (!moved) this.onEvent(target ? { type: "select", ...which, ...place } : { type: "click", ...place, reach: (9 * this.viewport.metersPerPixel) / 1609.344 });
      else if (dragging) this.onEvent({ type: "move", ...which, ...place });
    };
    addEventListener("pointermove", follow, { signal: ended.signal });
    addEventListener("pointerup", drop, { signal: ended.signal });
    addEventListener("pointercancel", () => ended.abort(), { signal: ended.signal });
  }
}
