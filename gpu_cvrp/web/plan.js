"use strict";
// The user's text reaches the page only as text nodes.
const plan = JSON.parse(document.getElementById("plan").textContent);
const COLOURS = ["#1f77b4", "#e8710a", "#2a9235", "#d62728", "#8456b8", "#8c564b", "#d4509f", "#0f9aa8", "#8f9012", "#3b4ba8"];
const MOST_NUMBERED = 150; // stops; past it, only the chosen route shows their numbers
const LONGEST_UNBROKEN = 14; // characters of a cell
const ID = 2; // the column of a stop's id
const byId = (id) => document.getElementById(id);

function element(tag, children = [], properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) made.append(child);
  return made;
}

const tableRow = (tag, cells) => element("tr", cells.map((cell) => element(tag, [cell], { className: cell.length > LONGEST_UNBROKEN ? "long" : "" })));
const fillTable = (id, header, rows) => byId(id).replaceChildren(element("thead", [tableRow("th", header)]), element("tbody", rows));

function openMap() {
  const [xs, ys] = [0, 1].map((axis) => plan.points.map((point) => point[axis]).sort((a, b) => a - b));
  const extent = Math.max(xs.at(-1) - xs[0], ys.at(-1) - ys[0]) || 1;
  // The street map's projection ends at 85 degrees.
  const hasStreets = plan.geographic && ys[0] > -85 && ys.at(-1) < 85;
  const points = plan.points.map(([x, y]) => (hasStreets ? [y, x] : [(y - ys[0]) / extent, (x - xs[0]) / extent]));
  const crs = hasStreets ? L.CRS.EPSG3857 : L.CRS.Simple;
  const map = L.map("map", { crs, renderer: L.canvas({ tolerance: 4 }), zoomSnap: 0.25, maxZoom: hasStreets ? 19 : 22 });
  map.fitBounds(points, { paddingTopLeft: [30, hasStreets ? 70 : 30], paddingBottomRight: [30, 30] });
  if (hasStreets) addStreets(map);
  plan.depots.forEach((name, node) => {
    const icon = L.divIcon({ className: "depot", iconSize: [18, 18] });
    L.marker(points[node], { icon, title: name }).bindPopup(() => element("b", [name])).addTo(map);
  });
  return { map, points, hasStreets };
}

function addStreets(map) {
  const attribution = '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
  const [tiles, control] = [document.querySelector("meta[name=tiles]").content, L.control({ position: "topright" })];
  let label = ["For a street map, open this page with ", element("code", ["gpu-cvrp view"])];
  // OpenStreetMap's policy asks for a Referer, which a page that is opened as a file does not send.
  if (tiles || location.protocol.startsWith("http")) {
    const streets = L.tileLayer(tiles || "https://tile.openstreetmap.org/{z}/{x}/{y}.png", { maxZoom: 19, opacity: 0.7, attribution }).addTo(map);
    const box = element("input", [], { type: "checkbox", checked: true, onchange: () => (box.checked ? streets.addTo(map) : streets.remove()) });
    label = [box, " Street map"];
  } else if (plan.routes.some((route) => route.roads)) map.attributionControl.addAttribution(attribution);
  control.onAdd = () => element("label", label, { className: "streets leaflet-bar" });
  control.addTo(map);
  L.control.scale().addTo(map);
}

// The points from a route's stop to the next one, along the road if that is known.
function legOf(group, at) {
  const [from, to] = [at, Math.min(at + 1, group.path.length - 1)].map((stop) => view.points[group.path[stop]]);
  const road = (view.hasStreets && group.roads?.[at]) || [];
  return [from, ...road.map(([x, y]) => [y, x + 360 * Math.round((from[1] - x) / 360)]), to];
}

function pointAlong(line, share) {
  const lengths = line.slice(1).map(([y, x], at) => Math.hypot(y - line[at][0], x - line[at][1]));
  let [at, rest] = [0, share * lengths.reduce((sum, length) => sum + length)];
  while (at < lengths.length - 1 && rest > lengths[at]) rest -= lengths[at++];
  return line[at].map((value, axis) => value + (rest / lengths[at] || 0) * (line[at + 1][axis] - value));
}

function details(cells) {
  const rows = cells.flatMap((cell, at) => (cell && at !== ID ? [element("tr", [element("th", [plan.stopHeader[at]]), element("td", [cell])])] : []));
  return element("div", [element("b", [cells[ID]]), element("table", rows)]);
}

const view = plan.points && openMap();
const isSmall = view && view.points.length <= MOST_NUMBERED;
const groups = [...plan.routes, ...(plan.leftOut.path.length ? [plan.leftOut] : [])];
let chosen;

function draw(group, colour) {
  const { map, points } = view;
  const isRoute = group !== plan.leftOut;
  group.layer = L.featureGroup().addTo(map);
  if (isRoute) {
    group.line = L.polyline(group.path.slice(1).flatMap((_, at) => legOf(group, at)), { color: colour, weight: 2.5, opacity: 0.85 });
    group.line.on("click", () => choose(group)).addTo(group.layer);
  }
  group.markers = group.path.map((node, at) => {
    if (node < plan.depots.length) return null;
    const style = { radius: isSmall ? 8 : 3, color: isRoute ? "#fff" : colour, weight: isSmall || !isRoute ? 1.5 : 0, fillColor: isRoute ? colour : "#fff", fillOpacity: 1 };
    const marker = L.circleMarker(points[node], style).bindPopup(() => details(group.stops[at]), { maxHeight: 360 });
    return marker.on("click", () => choose(group)).addTo(group.layer);
  });
  for (const { after, share, cells } of group.breaks) {
    const icon = L.divIcon({ className: "rest", iconSize: [14, 14], iconAnchor: [-4, 18], html: element("span", ["II"]) });
    const marker = L.marker(pointAlong(legOf(group, after), share), { icon, title: "break" });
    marker.bindPopup(() => details(cells)).on("click", () => choose(group)).addTo(group.layer);
  }
  if (isSmall) showNumbers(group, true);
}

function showNumbers(group, shown) {
  if (group === plan.leftOut) return;
  group.markers.forEach((marker, at) => {
    marker?.unbindTooltip().setRadius(shown ? 8 : 3);
    if (shown) marker?.bindTooltip(String(at), { permanent: true, direction: "center", className: "number", opacity: 1 });
  });
}

function show(group, shown) {
  group.box.checked = shown;
  if (view) shown ? group.layer.addTo(view.map) : group.layer.remove();
  everything.checked = groups.every((other) => other.box.checked);
}

function choose(group) {
  for (const [one, isChosen] of [[chosen, false], [group, true]]) {
    one?.row.classList.toggle("chosen", isChosen);
    one?.line?.setStyle({ weight: isChosen ? 5 : 2.5 });
    if (one && view && !isSmall) showNumbers(one, isChosen);
  }
  chosen = group;
  byId("chosen").textContent = group === plan.leftOut ? "Left out" : `Route ${group.summary[0]}`;
  const all = [...group.stops, ...group.breaks.map((rest) => rest.cells)];
  const columns = [...new Set([...plan.firstColumns, ...plan.stopHeader.keys()])].filter((column) => column && all.some((cells) => cells[column]));
  const row = (cells, at) => Object.assign(tableRow("td", columns.map((column) => cells[column])), { onclick: () => visit(group, at) });
  const rows = group.stops.flatMap((cells, at) => [cells, ...group.breaks.filter((rest) => rest.after === at).map((rest) => rest.cells)].map((own) => row(own, at)));
  fillTable("stops", columns.map((column) => plan.stopHeader[column]), rows);
}

function visit(group, at) {
  if (!view) return;
  show(group, true);
  view.map.panTo(view.points[group.path[at]]);
  group.markers[at]?.openPopup();
}

function checkbox(title, change) {
  const box = element("input", [], { type: "checkbox", checked: true, title, hidden: !view, onchange: () => change(box.checked) });
  box.onclick = (event) => event.stopPropagation();
  return box;
}

const everything = checkbox("Show all routes", (shown) => groups.forEach((group) => show(group, shown)));
groups.forEach((group, at) => {
  const colour = group === plan.leftOut ? "#5a6472" : COLOURS[at % COLOURS.length];
  const cells = group.summary ?? plan.routeHeader.map((name, k) => (k ? (name === "stops" ? String(group.path.length) : "") : "left out"));
  group.box = checkbox("Show on the map", (shown) => show(group, shown));
  group.box.style.accentColor = colour;
  group.row = Object.assign(tableRow("td", [group.box, ...cells]), { onclick: () => choose(group) });
  if (view) draw(group, colour);
});
byId("map").hidden = !view;
byId("violations").replaceChildren(...plan.violations.slice(0, 20).map((text) => element("li", [text])));
fillTable("routes", [everything, ...plan.routeHeader], groups.map((group) => group.row));
if (groups.length) choose(groups[0]);
