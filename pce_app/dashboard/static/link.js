// The chosen link: its load, and its spectrum in each direction.

import { byId, hint, html, show } from "./dom.js";

const CHANNEL_KINDS = { free: "free", used: "lightpath", ook: "10G (OOK)", guard: "guard band" };

export const linkName = (link) => `${link.a} – ${link.b}`;

// By bandwidth, or by wavelengths or slots, whichever is fuller.
export function condition(link) {
  if (!link) return "unknown";
  if (!link.up) return "failed";
  const channels = Math.max(link.a_to_b.channels.length, link.b_to_a.channels.length);
  const lit = channels / (link.slots || link.wavelengths) || 0;
  const load = Math.max(link.reserved_mbps / link.bandwidth_mbps || 0, lit);
  return load > 0.85 ? "full" : load > 0.5 ? "busy" : load > 0 ? "light" : "idle";
}

export function listLinks(chart) {
  const options = chart.links.map((link, number) => new Option(linkName(link), number));
  options.sort((one, other) => one.text.localeCompare(other.text, undefined, { numeric: true }));
  byId("link-choice").replaceChildren(new Option("Choose here or on the map", ""), ...options);
}

export function showLink(state, number) {
  const link = state.links[number];
  byId("link-choice").value = number ?? "";
  byId("link-toggle").hidden = !link || !state.is_a_lab;
  if (!link) return show(byId("link"), number !== null && hint("No controller reports on it."));
  show(byId("link-toggle"), link.up ? "Cut" : "Restore");
  const length = link.length_km === null ? "" : `, ${link.length_km} km`;
  const groups = link.admin_groups?.length ? `, groups ${link.admin_groups.join(" ")}` : "";
  const risks = link.srlgs?.length ? `, SRLGs ${link.srlgs.join(" ")}` : "";
  const isOn = (way) => way?.hops.some((hop) => hop.link === number);
  const users = state.lsps.flatMap((lsp) =>
    (isOn(lsp) ? [lsp.id] : isOn(lsp.backup) ? [`the backup of ${lsp.id}`] : []));
  const carried = users.length ? `; carries ${users.slice(0, 8).join(", ")}` : "";
  show(byId("link"),
    html("p", {},
      html("b", { class: link.up ? "state-up" : "state-down" }, link.up ? "up" : "failed"),
      `, metric ${link.metric}, ${link.delay_ms} ms${length}${groups}${risks}${carried}${users.length > 8 ? "…" : ""}`),
    direction(link, link.a, link.b, link.a_to_b),
    direction(link, link.b, link.a, link.b_to_a),
    link.wavelengths > 0 && html("ul", { class: "legend" },
      Object.entries(CHANNEL_KINDS).map(([kind, text]) =>
        html("li", {}, html("i", { class: `channel ${kind}` }), text))));
}

function direction(link, from, to, load) {
  const channels = Array.from({ length: link.wavelengths }, (_, channel) => {
    const kind = kindOf(channel, load);
    const title = `channel ${channel}: ${CHANNEL_KINDS[kind]}`;
    return html("li", { class: `channel ${kind}`, title, "aria-label": title }, channel);
  });
  const uses = [
    link.slots && `${load.channels.length} of ${link.slots} slots in use`,
    (!link.slots || load.reserved_mbps) && `${load.reserved_mbps} of ${link.bandwidth_mbps} Mbit/s reserved`,
  ];
  return [
    html("div", { class: "faint" }, `${from} → ${to}: ${uses.filter(Boolean).join(", ")}`),
    link.wavelengths > 0 &&
      html("ul", { class: "spectrum", "aria-label": `Spectrum from ${from} to ${to}` }, channels),
  ];
}

function kindOf(channel, load) {
  if (load.ook_channels.includes(channel)) return "ook";
  if (load.channels.includes(channel)) return "used";
  return load.guard_channels.includes(channel) ? "guard" : "free";
}
