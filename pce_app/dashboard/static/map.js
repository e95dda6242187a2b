// The map. It is drawn in pixels, so that names keep their size at any zoom.

import { byId, show, styled, svg } from "./dom.js";
import { Room, around } from "./labels.js";
import { condition, linkName } from "./link.js";

const MARGIN_PX = 22;
const LEAST_UNIT_FOR_NAMES_PX = 11;
const LARGEST_FIT_UNIT_PX = 70;
const MOST_ZOOM = 16;
const LONGEST_NAME = 18;

const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name);
const textAt = ([x, y], text) => svg("text", { x, y }, text);
const mean = (points) =>
  [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
const middleOf = (points) => (points.length > 2 ? points[points.length >> 1] : mean(points));

// Halfway along a link, pointing to its last point or to its first.
function arrow(points, isForward) {
  const ends = [points[(points.length >> 1) - 1], points[(points.length + 1) >> 1]];
  const [[x1, y1], [x2, y2]] = isForward ? ends : ends.toReversed();
  const degrees = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const transform = `translate(${middleOf(points)}) rotate(${degrees})`;
  return svg("path", { class: "arrow", d: "M9 0L-7 6L-3 0L-7-6Z", transform });
}

export class NetworkMap {
  #chart; #drawn; #last; #pickNode; #pickLink;
  #zoom = 1;

  constructor(pickNode, pickLink) {
    this.#pickNode = pickNode;
    this.#pickLink = pickLink;
    byId("zoom-in").onclick = () => this.#zoomBy(1.5);
    byId("zoom-out").onclick = () => this.#zoomBy(1 / 1.5);
    new ResizeObserver(() => this.#draw()).observe(byId("map-panel"));
  }

  load(chart) {
    [this.#chart, this.#last] = [chart, null];
    this.#draw();
  }

  resetZoom() {
    this.#zoom = 1;
  }

  update(state, route, chosenLink) {
    this.#last = [state, route, chosenLink];
    const [working, backup] = [route?.hops ?? [], route?.backup?.hops ?? []];
    const routeLinks = new Set(working.flatMap((hop) => this.#linksOf(hop)));
    const ends = [...working, ...backup].flatMap((hop) => [hop.from, hop.to]);
    const routeNodes = new Set([route?.start, ...ends]);
    const { curves, backups, arrows } = this.#drawn;
    show(backups, backup.flatMap((hop) => this.#linksOf(hop)).map((number) =>
      svg("polyline", { class: "backup", points: curves[number] })));
    const carrying = { working, backup }[route?.carrying] ?? [];
    show(arrows, carrying.flatMap((hop) => this.#linksOf(hop).map((number) =>
      arrow(curves[number], this.#chart.links[number].a === hop.from))));
    this.#drawn.links.forEach((element, number) => {
      element.setAttribute("class", `link ${condition(state.links[number])}`);
      element.classList.toggle("on-route", routeLinks.has(number));
      element.classList.toggle("chosen", number === chosenLink);
    });
    this.#chart.nodes.forEach(({ name, domain }, number) => {
      const { classList } = this.#drawn.nodes[number];
      classList.toggle("on-route", routeNodes.has(name));
      classList.toggle("dead", state.dead.includes(domain));
      classList.toggle("down", state.nodes_down.includes(name));
    });
    this.#chart.domains.forEach(({ name }, number) => {
      const [title, isDead] = [this.#drawn.titles[number], state.dead.includes(name)];
      for (const each of [this.#drawn.areas[number], title]) each.classList.toggle("dead", isDead);
      title.textContent = shortened(name) + (isDead ? " (dead)" : "");
    });
  }

  #linksOf({ link, from, to }) {
    if (link !== null) return [link];
    return this.#chart.links.flatMap(({ a, b }, number) =>
      ((a === from && b === to) || (a === to && b === from) ? [number] : []));
  }

  #zoomBy(factor) {
    const frame = byId("map-window");
    const across = (frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth;
    const down = (frame.scrollTop + frame.clientHeight / 2) / frame.scrollHeight;
    this.#zoom = Math.min(MOST_ZOOM, Math.max(1, this.#zoom * factor));
    this.#draw();
    frame.scrollLeft = across * frame.scrollWidth - frame.clientWidth / 2;
    frame.scrollTop = down * frame.scrollHeight - frame.clientHeight / 2;
  }

  // Sizes the drawing. The axes may differ a little in scale, to use the room there is.
  #fit() {
    const corners = this.#chart.domains.flatMap((domain) => domain.outline);
    const { offsetWidth, offsetHeight } = byId("map-window");
    const axes = [offsetWidth, offsetHeight].map((roomPx, axis) => {
      const values = corners.map((corner) => corner[axis]);
      const [least, span] = [Math.min(...values), Math.max(...values) - Math.min(...values)];
      const fitPx = Math.max(1, roomPx - 2 * MARGIN_PX - 2) / span;
      return { least, span, fitPx: Math.min(fitPx, LARGEST_FIT_UNIT_PX) };
    });
    const unitPx = Math.min(...axes.map((axis) => axis.fitPx)) * this.#zoom;
    const scales = axes.map((axis) => Math.min(axis.fitPx * this.#zoom, unitPx * 1.4));
    ["width", "height"].forEach((side, axis) =>
      byId("map").setAttribute(side, axes[axis].span * scales[axis] + 2 * MARGIN_PX));
    const toPx = (point) => point.map((at, n) => (at - axes[n].least) * scales[n] + MARGIN_PX);
    return { toPx, unitPx };
  }

  #draw() {
    if (!this.#chart) return;
    const chart = this.#chart;
    const { toPx, unitPx } = this.#fit();
    const room = new Room();
    const colours = new Map(chart.domains.map((domain) => [domain.name, domain.colour]));
    const hostsAt = Map.groupBy(chart.hosts, (host) => host.node);
    const curves = chart.links.map((link) => link.points.map(toPx));
    for (const points of curves) room.occupyLine(points);
    const links = chart.links.map((link, number) => this.#link(link, number, curves[number]));
    for (const node of chart.nodes) room.occupy(toPx(node.at), 10, 10, 8);
    const nodes = chart.nodes.map((node) => {
      const [at, name] = [toPx(node.at), shortened(node.name)];
      const element = this.#node(node, hostsAt.get(node.name) ?? [], at);
      if (unitPx >= LEAST_UNIT_FOR_NAMES_PX) {
        element.append(textAt(room.place(name, 11, around(at, 7)), name));
      }
      return styled(element, "color", colours.get(node.domain));
    });
    const areas = chart.domains.map(({ outline, colour }) =>
      styled(svg("polygon", { class: "domain", points: outline.map(toPx) }), "color", colour));
    const titles = chart.domains.map(({ name, outline, colour }) => {
      const spots = [mean(outline.map(toPx)), ...outline.map(toPx)];
      const [x, y] = room.place(`${shortened(name)}  `, 16, () => spots);
      return styled(svg("text", { class: "domain-name", x, y }), "color", colour);
    });
    const [backups, arrows] = [svg("g"), svg("g")];
    this.#drawn = { areas, titles, links, nodes, curves, backups, arrows };
    byId("map").replaceChildren(...areas, backups, ...links, arrows, ...nodes, ...titles);
    if (this.#last) this.update(...this.#last);
  }

  #link(link, number, points) {
    const element = svg("g", { class: "link unknown" },
      svg("title", {}, linkName(link)),
      svg("polyline", { class: "halo", points }),
      svg("polyline", { class: "wire", points }),
      textAt(middleOf(points), "×"));
    element.onclick = () => this.#pickLink(number);
    return element;
  }

  #node(node, hosts, [x, y]) {
    const names = hosts.map((host) => host.name);
    const mark = hosts.length
      ? svg("rect", { class: "mark", x: x - 5.5, y: y - 5.5, width: 11, height: 11 })
      : svg("circle", { class: "mark", cx: x, cy: y, r: 5 });
    const title = `${node.name} in ${node.domain}${hosts.length ? `, with ${names.join(", ")}` : ""}`;
    const element = svg("g", { class: "node" }, svg("title", {}, title), mark);
    element.onclick = () => this.#pickNode(names[0] ?? node.name);
    return element;
  }
}
