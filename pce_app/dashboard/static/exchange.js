// The PCEP that each action led to, as a sequence diagram.

import { byId, counted, hint, html, show, styled, svg } from "./dom.js";

const MOST_KEPT = 30;
const MOST_ROWS = 1000;
const ROW_PX = 20;
const ANSWERS = ["PCRep", "PCRpt", "PCErr"];

const choice = byId("exchange-choice");
let exchanges = [];
let colours = new Map();

choice.onchange = byId("advertisements").onchange = draw;

export function resetExchanges(chart) {
  colours = new Map(chart.domains.map((domain) => [domain.name, domain.colour]));
  exchanges = [];
  choice.replaceChildren();
  draw();
}

export function addExchange(title, exchange, lspId) {
  exchanges = [{ ...exchange, title, lspId }, ...exchanges].slice(0, MOST_KEPT);
  choice.replaceChildren(...exchanges.map((each) => new Option(each.title)));
  draw();
}

export function showExchangeOf(lspId) {
  const position = exchanges.findIndex((each) => each.lspId === lspId);
  if (position < 0) return;
  choice.selectedIndex = position;
  draw();
}

function draw() {
  const exchange = exchanges[choice.selectedIndex];
  choice.hidden = !exchange;
  show(byId("exchange-totals"), exchange && totals(exchange.trace));
  if (!exchange) {
    return show(byId("exchange"), hint("Make a request to see what the PCEs say to each other."));
  }
  const showsAll = byId("advertisements").checked;
  const trace = exchange.trace.filter((each) => showsAll || each.phase !== "advertisement");
  show(byId("exchange"),
    trace.length ? diagram(trace.slice(0, MOST_ROWS)) : hint("No PCEP message was needed."),
    (!exchange.complete || trace.length > MOST_ROWS) && hint("There were more than are shown."));
}

function totals(trace) {
  return [...Map.groupBy(trace, (each) => each.phase)].map(([phase, messages]) => {
    const bytes = messages.reduce((sum, each) => sum + each.bytes, 0);
    return `${phase}: ${counted(messages.length, "message")}, ${bytes} B`;
  }).join(" · ");
}

function diagram(trace) {
  const names = [...new Set(trace.flatMap((each) => [each.from, each.to]))];
  const longest = Math.min(14, Math.max(...names.map((name) => name.length)));
  const lanePx = Math.round(Math.max(longest * 8 + 10, Math.min(100, 400 / names.length)));
  const size = { width: lanePx * names.length, height: ROW_PX };
  const xOf = (name) => (names.indexOf(name) + 0.5) * lanePx;
  const heads = names.map((name) => [
    svg("text", { x: xOf(name), y: 12 }, svg("title", {}, name), name.slice(0, longest)),
    svg("rect", { x: xOf(name) - 12, y: 16, width: 24, height: 4, fill: colours.get(name) ?? "grey" }),
  ]);
  const rows = trace.map((each) =>
    html("tr", { class: `${each.phase} ${ANSWERS.includes(each.message) ? "answer" : ""}` },
      html("td", {}, each.time_ms.toFixed(1)),
      html("td", { class: "lanes" },
        svg("svg", { ...size, role: "img", "aria-label": `${each.from} to ${each.to}` },
          arrow(xOf(each.from), xOf(each.to)))),
      html("td", { class: "kind", title: `${each.bytes} bytes` }, each.message),
      html("td", {}, each.summary)));
  const headers = ["ms", svg("svg", size, heads.flat()), "message", "content"];
  const table = html("table", { class: "sequence" },
    html("thead", {}, html("tr", {}, headers.map((header) => html("th", {}, header)))),
    html("tbody", {}, rows));
  return styled(table, "--lane", `${lanePx}px`);
}

function arrow(fromX, toX) {
  const [y, back] = [ROW_PX / 2, Math.sign(fromX - toX)];
  return [
    svg("path", { class: "shaft", d: `M${fromX} ${y}H${toX + 4 * back}` }),
    svg("path", { d: `M${toX + 2 * back} ${y}l${6 * back} -3v6z` }),
  ];
}
