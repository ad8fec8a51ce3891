// The series' figures, as the things that can be charted: all water, each lake and each transect.
const $ = (id) => document.getElementById(id);
const stored = (kind) => [...document.querySelectorAll(`script.${kind}`)].map((part) => JSON.parse(part.textContent));
const [record] = stored("record"), [series] = stored("series"), dates = stored("date");
const located = series.centre !== null, metre = located ? "m" : "px";
const times = dates.map(({ date }) => Date.parse(date.length > 10 ? `${date}Z` : date));
const dayOf = (time, parts) => new Date(time).toLocaleDateString("en-GB",
  { timeZone: "UTC", month: "short", ...parts }).replace("Sept", "Sep");
const sameDay = new Set(dates.map(({ date }) => date.slice(0, 10))).size < dates.length;
const labels = times.map((time, n) =>
  dayOf(time, { day: "numeric", year: "numeric" }) + (sameDay ? ` ${dates[n].date.slice(11, 16)}` : ""));
const NOTES = {
  cut: "runs past the edge of the data", joined: "joined to other water",
  helped: "doubtful: rests on other dates", missing: "doubtful: dry, or hidden by ice or wind",
  frost: "doubtful: may be frost or wet snow", jump: "far outside its history", unused: "left out of the rates",
};
const isDoubtful = (point) => /helped|missing|frost|jump/.test(point.notes);

const decimal = (value, places) => value.toLocaleString("en-GB",
  { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay: "negative" }).replace("-", "\u2212");
const signed = (value, text = (size) => decimal(size, 1)) =>
  value === null ? "\u2013" : (value < 0 ? "\u2212" : "+") + text(Math.abs(value));
const count = (n, noun) => `${decimal(n, 0)} ${noun}${n === 1 ? "" : "s"}`;
const roundStep = (least) => [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);
const apart = (one, other) => one.low > other.high || other.low > one.high;

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const child = inSvg ? document.createElementNS($("map").namespaceURI, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function item(facts, isArea, rowOf) {
  const points = dates.map((date, n) => {
    const [value, low, high, seen, notes = ""] = rowOf(date);
    return { n, at: times[n], value, low: low ?? value, high: high ?? value, seen, notes, known: value !== null && seen > 0 };
  });
  const known = points.filter((point) => point.known);
  const most = Math.max(0, ...known.map((point) => point.value));
  const [unit, size] = !located || !isArea ? [metre, 1] : most < 1e6 ? ["ha", 1e4] : ["km\u00b2", 1e6];
  const digits = isArea ? Math.min(Math.max(3 - Math.floor(Math.log10(most / size || 1)), 0), 2 + (size === 1e6)) : 1;
  const text = (value, places = digits) => decimal(value / size, places);
  return { ...facts, isArea, points, known, unit, size, text, quantity: isArea ? "Area" : "Shore position" };
}

const lakes = series.lakes.map((own, k) => item(own, true, (date) => [...date.areas[k], date.notes[k]]));
const lines = series.transects.map((own, k) => item(own, false, (date) => [...date.positions[k], 1, date.remarks[k]]));
const waters = [...(lakes.length === 1 ? [] : [item({ name: "All lakes together" }, true, (date) => date.total)]), ...lakes];
const items = [...waters, ...lines];

// The weighted rate; the end-point rate where too few dates leave none.
const rateOf = (line) => line.rates[3] ?? line.rates[2];
const speeds = lines.map((line) => Math.abs(rateOf(line))).filter(Boolean).sort((a, b) => a - b);
const fastest = roundStep(speeds[Math.floor(0.9 * speeds.length)] ?? 1);
const RAMP = [[202, 0, 32], [244, 165, 130], [235, 235, 235], [146, 197, 222], [5, 113, 176]];

function colourOf(rate) {
  const at = 2 + 2 * Math.min(Math.max(rate / fastest, -1), 1), k = Math.min(Math.floor(at), 3);
  return `rgb(${RAMP[k].map((own, n) => Math.round(own + (at - k) * (RAMP[k + 1][n] - own)))})`;
}

function verdict(own) {
  if (own.known.length < 2) return own.known.length ? "Seen on one date only." : "Not seen on any date.";
  if (!own.isArea) {
    const [net, envelope, , rate, low, high] = own.rates;
    if (net === null) return "Too few dates can be used.";
    const moved = `Net movement ${signed(net)} ${metre}, within an envelope of ${decimal(envelope, 1)} ${metre}.`;
    if (rate === null) return `${moved} A rate with an interval needs three dates.`;
    return `${signed(rate)} ${metre} a year (95 % interval ${signed(low)} to ${signed(high)}): ` +
      `${!own.differs ? "it may be 0" : rate < 0 ? "the shore retreats" : "the shore advances"}. ${moved}`;
  }
  const whole = own.known.filter((point) => point.seen > 0.995 && !/missing|frost/.test(point.notes));
  const sorted = (whole.length > 1 ? whole : [...own.known]).sort((a, b) => a.value - b.value);
  const [least, most] = [sorted[0], sorted.at(-1)], others = own.known.length - sorted.length;
  const aside = others ? ` That leaves out ${count(others, "date")} in doubt, or partly seen.` : "";
  if (least.value === most.value) return `${own.text(most.value)} ${own.unit} throughout.${aside}`;
  const at = (point) => `${own.text(point.value)} ${own.unit} on ${labels[point.n]}`;
  return `Largest: ${at(most)}. Smallest: ${at(least)}. The difference, ${own.text(most.value - least.value)} ${own.unit}, ` +
    (apart(least, most) ? "exceeds the error." : "is within the error.") + aside;
}
