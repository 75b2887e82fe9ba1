// Mounts a SnpopMap in a Streamlit component. The map's files load only once, and map objects are reused between pages.

const shared = (globalThis.snpopMaps ??= { maps: [], shapes: new Map() });

const PREFETCH_DELAY_MS = 150; // The delay lets the current page be drawn before the next maps are requested.

function loadScript(src) {
  return new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
}

/** Return the view, with each group that was sent as a hash restored from the cache. Return null if one is not cached. */
function restoreView(data) {
  const view = JSON.parse(data.view);
  view.groups = view.groups.map((group) => (typeof group === "string" ? shared.shapes.get(group) : group));
  if (view.groups.includes(undefined)) return null;
  for (const group of view.groups.filter(({ id }) => id in data.shapes)) {
    shared.shapes.delete(data.shapes[group.id]); // Delete and add it again, so that it counts as the most recently used.
    shared.shapes.set(data.shapes[group.id], group);
  }
  for (const stamp of [...shared.shapes.keys()].slice(0, -data.mostKept)) shared.shapes.delete(stamp);
  return view;
}

/** Request the maps that some buttons lead to, or store them once they arrive. Return a function that discards them. */
function lookAhead(data, setStateValue) {
  clearTimeout(shared.asking);
  if (!data.ahead) shared.asking = setTimeout(() => setStateValue("asked", data.run), PREFETCH_DELAY_MS);
  const ahead = Object.entries(data.ahead ?? {}).map(([button, packed]) => ({ button, stamp: packed.stamp, view: restoreView(packed) }));
  shared.ahead = ahead;
  addEventListener("click", (shared.drawAhead ??= drawAhead), true); // Reuse one listener, because this file may run again.
  return () => {
    if (shared.ahead !== ahead) return;
    clearTimeout(shared.asking);
    shared.ahead = [];
  };
}

/** If a clicked button's map was sent ahead, draw that map without waiting for the server. */
function drawAhead({ target }) {
  const next = shared.ahead.find(({ button }) => target.closest?.(`.st-key-${button} button`));
  const map = document.querySelector(".sn-map .snm")?.map;
  if (!next?.view || !map) return;
  shared.ahead = [];
  map.show(next.view);
  map.shown = next.stamp + map.revision;
}

export default function ({ data, parentElement, setStateValue, setTriggerValue }) {
  if (data.run) return lookAhead(data, setStateValue);
  const file = (name) => new URL(`${data.files}/${name}?${data.version}`, location.origin + location.pathname.replace(/\/?$/, "/"));
  shared.geo ??= Promise.all([fetch(file("base.json")).then((answer) => answer.json()), loadScript(file("deck.js")), loadScript(file("map.js"))]);
  if (!data.view) return void shared.geo.catch(() => (shared.geo = null)); // This call only preloads the files.
  const holder = parentElement.querySelector(".sn-map");
  const view = restoreView(data);
  if (!view) return void setTriggerValue("event", { type: "resend" });
  holder.latest = data;
  shared.geo.then(([geo]) => {
    if (holder.latest !== data || !holder.isConnected) return;
    let map = holder.firstChild?.map ?? shared.maps.find((other) => !other.frame.isConnected || other.frame.closest('[data-stale="true"]'));
    if (!map) shared.maps.push((map = new SnpopMap(geo)));
    if (map.frame.parentNode !== holder) holder.replaceChildren(map.frame);
    Object.assign(map, data.options, { revision: data.revision, onEvent: (event) => setTriggerValue("event", event) });
    if (map.shown !== data.stamp + data.revision) map.show(view);
    map.shown = data.stamp + data.revision;
  }, () => {
    shared.geo = null;
    holder.textContent = "The map's files could not be loaded. Check that snpop is still running, and reload the page.";
  });
}
