// Puts a SnpopMap in a Streamlit component. Its files load once, and a map outlives the view that showed it.

const shared = (globalThis.snpopMaps ??= { maps: [] });

function script(src) {
  return new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
}

export default function ({ data, key, parentElement, setTriggerValue }) {
  const holder = parentElement.querySelector(".sn-map");
  const file = (name) => new URL(`${data.files}/${name}?${data.version}`, location.origin + location.pathname.replace(/\/?$/, "/"));
  holder.latest = data;
  shared.geo ??= Promise.all([fetch(file("base.json")).then((answer) => answer.json()), script(file("deck.js")), script(file("map.js"))]);
  shared.geo.then(([geo]) => {
    if (holder.latest !== data || !holder.isConnected) return;
    let map = holder.firstChild?.map ?? shared.maps.find((other) => !other.frame.isConnected || other.frame.closest('[data-stale="true"]'));
    if (!map) shared.maps.push((map = new SnpopMap(geo)));
    if (map.frame.parentNode !== holder) holder.replaceChildren(map.frame);
    Object.assign(map, data.options, { onEvent: (event) => setTriggerValue("event", event) });
    if (map.shown !== data.view + data.revision) map.show(JSON.parse(data.view));
    map.shown = data.view + data.revision;
  }, () => {
    shared.geo = null;
    holder.textContent = "The map's files could not be loaded. Check that snpop is still running, and reload the page.";
  });
}
