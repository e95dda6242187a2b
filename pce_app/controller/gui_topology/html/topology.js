// A page for Ryu's gui_topology app, drawn from rest_topology and kept current by ws_topology.
const RING_RADIUS = 200;
const PORT_DISTANCE = 38;
const picture = document.querySelector("svg");
const get = async (path) => (await fetch(path)).json();

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(picture.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

async function showFlows(dpid) {
  const flows = Object.values(await get(`/stats/flow/${dpid}`)).flat();
  const lines = flows.map((flow) => `${flow.priority} ${JSON.stringify(flow.match)} → ${flow.actions}`);
  document.querySelector("pre").textContent = [`Flows of switch ${dpid}`, ...lines].join("\n");
}

async function draw() {
  const [switches, links] = await Promise.all(["switches", "links"].map((what) => get(`/v1.0/topology/${what}`)));
  const places = new Map(switches.map((each) => each.dpid).sort().map((dpid, position) => {
    const angle = (2 * Math.PI * position) / switches.length;
    return [dpid, [RING_RADIUS * Math.sin(angle), -RING_RADIUS * Math.cos(angle)]];
  }));
  const known = links.filter(({ src, dst }) => places.has(src.dpid) && places.has(dst.dpid));
  picture.replaceChildren();
  const [lines, ports] = [add(picture, "g", {}), add(picture, "g", { class: "port" })];
  for (const { src, dst } of known) {
    const [[x1, y1], [x2, y2]] = [places.get(src.dpid), places.get(dst.dpid)];
    const share = PORT_DISTANCE / (Math.hypot(x2 - x1, y2 - y1) || 1);
    add(lines, "line", { x1, y1, x2, y2 });
    add(ports, "text", { x: x1 + share * (x2 - x1), y: y1 + share * (y2 - y1) }, parseInt(src.port_no, 16));
  }
  for (const [hex, [x, y]] of places) {
    const dpid = BigInt(`0x${hex}`);
    const node = add(picture, "g", { class: "switch", transform: `translate(${x} ${y})` });
    add(node, "circle", { r: 20 });
    add(node, "text", {}, dpid);
    node.addEventListener("click", () => showFlows(dpid));
  }
}

const news = new WebSocket(`ws://${location.host}/v1.0/topology/ws`);
news.onopen = draw;
news.onmessage = (message) => {
  // Ryu waits for an answer to each call.
  news.send(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(message.data).id, result: "" }));
  draw();
};
