// The list of LSPs, and the selected one with its route, labels and counters; or a computed route.

import { byId, hint, html, show, table } from "./dom.js";
import { pairingOf, protectionOf, routeTitle } from "./protection.js";
import { slotsInWords } from "./spectrum.js";

const MOST_LISTED = 200;
const OUTGROWN = "is now longer than its modulation reaches.";

const kindOf = (lsp) => (lsp.group ? "tree" : lsp.wavelength ? "lightpath" : "LSP");
const stateOf = (lsp) => html("span", { class: `state-${lsp.state}` }, lsp.state);

const CONSTRAINTS = [
  "objective", "max_delay_ms", "max_cost", "max_hops",
  "include_any", "include_all", "exclude_any", "exclude_srlgs",
];

const leavesInBrief = (leaves) => (leaves.length > 4 ? `${leaves.length} leaves` : leaves.join(", "));

const routesOf = (lsp) => Object.entries({ working: lsp, backup: lsp.backup }).filter(([, way]) => way);

export function endsOf({ source, destination, destinations }) {
  return `${source} → ${leavesInBrief(destinations ?? [destination])}`;
}

export function listLsps(lsps, selectedId) {
  const list = byId("lsps");
  const focusedId = list.contains(document.activeElement) && document.activeElement.value;
  const items = lsps.slice(-MOST_LISTED).map((lsp) => {
    const size = lsp.gbps ? `${lsp.gbps} Gb/s` : lsp.rate ?? (lsp.bandwidth_mbps && `${lsp.bandwidth_mbps} Mbit/s`);
    return html("li", {}, html("button", { value: lsp.id, "aria-pressed": lsp.id === selectedId },
      stateOf(lsp), html("b", {}, lsp.id), ` ${endsOf(lsp)}`,
      html("small", {}, [kindOf(lsp), size, lsp.procedure].filter(Boolean).join(", ")),
      protectionOf(lsp, "small"),
      lsp.unreachable?.length > 0 &&
        html("small", { class: "bad" }, `unreachable: ${leavesInBrief(lsp.unreachable)}`)));
  });
  const note = lsps.length > MOST_LISTED ? `\`pce lsp list\` shows all ${lsps.length}.`
    : !lsps.length && "None yet. Name two hosts above, or click them on the map.";
  show(list, items, note && html("li", {}, hint(note)));
  [...list.querySelectorAll("button")].find((button) => button.value === focusedId)?.focus();
}

export function showLsp(lsp, counters, chart, state) {
  byId("lsp-remove").hidden = !lsp;
  show(byId("lsp-heading"), lsp ? `${lsp.id}: ${endsOf(lsp)}` : "Selected LSP");
  if (!lsp) return show(byId("lsp"), hint("Select an LSP to see its route, labels and traffic."));
  const isWhole = lsp.role === "head";
  const hasOneRoute = isWhole && !lsp.protect; // or else each has its figures in its title
  const facts = [
    lsp.gbps && `${lsp.gbps} Gb/s`,
    hasOneRoute && lsp.cost !== null && `cost ${lsp.cost}`,
    hasOneRoute && lsp.delay_ms && `${lsp.delay_ms} ms`,
    lsp.sids?.length > 0 && `segments ${lsp.sids.map((sid) => sid.node ?? sid.label).join(" ")}`,
    lsp.group ? `group ${lsp.group}` : hasOneRoute && lsp.domains.join(" › "),
  ];
  const domains = [lsp.head, ...lsp.domains, ...(lsp.backup?.domains ?? [])];
  const unseen = state.dead.filter((name) => domains.includes(name));
  const warnings = [
    lsp.reason,
    lsp.unreachable?.length > 0 &&
      `Unreachable: ${lsp.unreachable.join(", ")}. The tree joins each again once there is a route.`,
    lsp.degraded && (lsp.gbps ? `A segment ${OUTGROWN}` : "The signal no longer passes."),
    lsp.backup?.degraded &&
      (lsp.gbps ? `A segment of the backup ${OUTGROWN}` : "The backup's signal no longer passes."),
    unseen.length > 0 && `The hops in ${unseen.join(", ")} are unknown: no controller answers.`,
    unseen.length > 0 && lsp.backup && "The switches may have failed over unseen.",
  ];
  const kept = CONSTRAINTS.filter((key) => key in lsp).map((key) => `${key} ${lsp[key]}`);
  show(byId("lsp"),
    html("p", {}, html("b", {}, stateOf(lsp)), lsp.protect && [", ", protectionOf(lsp, "b")],
      facts.filter(Boolean).map((fact) => `, ${fact}`)),
    warnings.filter(Boolean).map((text) => html("p", { class: "bad" }, text)),
    kept.length > 0 && hint(`Keeps ${kept.join("; ")}.`),
    pairingOf(lsp),
    (lsp.notes ?? []).map(hint),
    routesOf(lsp).flatMap(([role, way]) => [
      lsp.protect && way.hops.length > 0 && routeTitle(role, way, lsp),
      way.hops.length > 0 && hopTable(lsp, way.hops, counters),
      way.segments.length > 0 && (lsp.gbps ? blockTable("Light", way.segments) : lightTable(way.segments)),
    ]),
    trafficNote(lsp, chart, state));
}

export function showComputed(route) {
  byId("lsp-remove").hidden = true;
  show(byId("lsp-heading"), `Computed: ${route.ends}`);
  const price = route.backup ? ["Two routes"] : [`Cost ${route.cost}`, route.delay_ms && `${route.delay_ms} ms`];
  const facts = [...price, `by ${route.procedure}`];
  const unseen = [...new Set(routesOf(route).flatMap(([, way]) => way.unseen))];
  show(byId("lsp"),
    html("p", {}, `${facts.filter(Boolean).join(", ")}. Nothing is reserved.`),
    unseen.length > 0 && html("p", { class: "bad" },
      `The hops in ${unseen.join(", ")} are unknown: their path keys were not expanded.`),
    pairingOf(route),
    (route.notes ?? []).map(hint),
    routesOf(route).flatMap(([role, way]) => [
      route.backup && routeTitle(role, way, route),
      way.hops.length > 0 && table("Route", ["hop"], way.hops.map((hop) => [`${hop.from} → ${hop.to}`])),
      // The other domains choose their blocks only at set-up.
      route.gbps && way.segments.length > 0 && blockTable(`Light in ${way.domains[0]}`, way.segments),
    ]));
}

// A hop's traffic is counted by the rule that receives it. What is sent back to a backup has
// another label.
function hopTable(lsp, hops, counters) {
  const isOneWay = lsp.unidirectional || lsp.group;
  const both = (out, back) =>
    (isOneWay || (out ?? back) === undefined ? out : `${out ?? "–"} / ${back ?? "–"}`);
  const rows = hops.map((hop) => {
    const at = (node, label) =>
      counters.find((each) => each.node === node && each.link === hop.link && each.label === label);
    const [out, back] = [at(hop.to, hop.label), at(hop.from, hop.reverse_label)];
    return [
      `${hop.from} → ${hop.to}`,
      both(hop.label, hop.reverse_label),
      both(out?.packets, back?.packets),
      both(out && compact(out.bytes), back && compact(back.bytes)),
    ];
  });
  return table(isOneWay ? "Route" : "Route (out / back)", ["hop", "label", "packets", "bytes"], rows);
}

const compact = new Intl.NumberFormat("en", { notation: "compact" }).format;

function lightTable(segments) {
  return table("Light", ["segment", "channel", "guard", "OSNR dB", "BER"], segments.map((each) => [
    `${each.nodes[0]} → ${each.nodes.at(-1)}`,
    each.channel, each.guard_band, each.osnr_db?.toFixed(1), each.ber?.toExponential(0),
  ]));
}

function blockTable(caption, segments) {
  return table(caption, ["segment", "modulation", "slots", "width"], segments.map((each) => [
    `${each.nodes[0]} → ${each.nodes.at(-1)}`,
    each.modulation, each.slots ? slotsInWords(each) : `channel ${each.channel}`, each.slots,
  ]));
}

function trafficNote(lsp, chart, state) {
  if (!state.switches) return hint("This lab has no switches, so there is no traffic to count.");
  const isHost = chart.hosts.some((host) => host.name === lsp.source);
  return hint(isHost ? `\`pce lsp verify ${lsp.id}\` sends traffic.` : "Only hosts send traffic.");
}
