// Puts a SnpopMap in a Streamlit component. Its files load once, and a map outlives the view that showed it.

const shared = (globalThis.snpopMaps ??= { maps: [], shapes: new Map() });

const PAUSE = 150; // milliseconds in which a run is drawn, before the next maps are asked for

function script(src) {
  return new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
}

/** The view, with the large groups that came as a stamp taken from earlier runs. Null where one is missing. */
function wholeView(data) {
  const view = JSON.parse(data.view);
  view.groups = view.groups.map((group) => (typeof group === "string" ? shared.shapes.get(group) : group));
  if (view.groups.includes(undefined)) return null;
  for (const group of view.groups.filter(({ id }) => id in data.shapes)) {
    shared.shapes.delete(data.shapes[group.id]); // so that it counts as the latest
    shared.shapes.set(data.shapes[group.id], group);
  }
  for (const stamp of [...shared.shapes.keys()].slice(0, -data.mostKept)) shared.shapes.delete(stamp);
  return view;
}

/** Ask for the maps that some buttons lead to, or take them. Returns what forgets them. */
function lookAhead(data, setStateValue) {
  clearTimeout(shared.asking);
  if (!data.ahead) shared.asking = setTimeout(() => setStateValue("asked", data.run), PAUSE);
  const ahead = Object.entries(data.ahead ?? {}).map(([button, packed]) => ({ button, stamp: packed.stamp, view: wholeView(packed) }));
  shared.ahead = ahead;
  addEventListener("click", (shared.drawAhead ??= drawAhead), true); // once, though this file may be run again
  return () => {
    if (shared.ahead !== ahead) return;
    clearTimeout(shared.asking);
    shared.ahead = [];
  };
}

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
  shared.geo ??= Promise.all([fetch(file("base.json")).then((answer) => answer.json()), script(file("deck.js")), script(file("map.js"))]);
  if (!data.view) return void shared.geo.catch(() => (shared.geo = null)); // only the files were asked for
  const holder = parentElement.querySelector(".sn-map");
  const view = wholeView(data);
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
