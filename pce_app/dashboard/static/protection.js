// What is said of a pair of routes, and of an LSP that asked for one.

import { hint, html } from "./dom.js";

const NAMES = { working: "Working", backup: "Backup" };
const SHARED = { link: "link", node: "link or node", srlg: "link or SRLG" };
const METHODS = { // the exact method goes without saying
  heuristic: "Found by a heuristic.",
  "shortest-first": "Found as the shortest route, then the best that avoids it.",
};

export const pairingOf = ({ protect, method }) =>
  protect && hint(`Its routes may share no ${SHARED[protect]}. ${METHODS[method] ?? ""}`);

// Only the head end knows whether both routes are whole.
export function protectionOf(lsp, tag) {
  if (!lsp.protect) return null;
  if (lsp.role !== "head") return html(tag, { class: "protection faint" }, "protection unknown");
  if (lsp.protected) return html(tag, { class: "protection good" }, "protected");
  const where = lsp.carrying === "backup" ? ", on its backup" : "";
  return html(tag, { class: "protection bad" }, `not protected${where}`);
}

// `pair` is an LSP or a computed result. Another domain's figures are only from there on.
export function routeTitle(role, way, pair) {
  const isWhole = !pair.id || pair.role === "head";
  const figures = `: cost ${way.cost}, ${way.delay_ms} ms, ${way.domains.join(" › ")}`;
  const use = useOf(role, pair);
  return html("h3", {}, html("b", {}, NAMES[role]), use && [" (", use, ")"], isWhole && figures);
}

function useOf(role, lsp) {
  if (!("carrying" in lsp)) return null;
  if (lsp.carrying === role) return html("b", {}, "carries the traffic");
  if (role === "backup" && lsp.backup.state === "up") return "stands by";
  return html("b", { class: "bad" }, "cut");
}
