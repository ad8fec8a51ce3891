// Charts. They carry their own colours and type, so that a saved one needs nothing from the page.
const [INK, BLUE, PALE, AMBER] = ["#30383f", "#1769aa", "#9cc7ea", "#ff8a1f"];
const SAVED = { width: 640, height: 360, scale: 4 };

function timeTicks(most) {
  const [start, stop] = [times[0], times.at(-1)], days = (stop - start) / 864e5, ticks = [];
  if (days < 25 * most) {
    const step = 864e5 * [1, 2, 4, 7, 14, 28].find((n) => days / n <= most);
    for (let time = start; time <= stop; time += step) {
      ticks.push([time, dayOf(time, { day: "numeric", year: ticks.length ? undefined : "numeric" })]);
    }
    return ticks;
  }
  const step = [1, 2, 3, 6, 12, 24, 60, 120].find((n) => days / 30 / n <= most) ?? 240;
  for (let month = 0, time = 0; time <= stop; month += step) {
    time = Date.UTC(new Date(start).getUTCFullYear(), month);
    if (time >= start && time <= stop) ticks.push([time, dayOf(time, { year: "numeric" })]);
  }
  return ticks;
}

// A plot has points, with its units and its ticks. Gives the x of each point.
function draw(svg, plot, width, height, { large = true, marked = null, titled = false } = {}) {
  svg.replaceChildren();
  const attributes = { viewBox: `0 0 ${width} ${height}`, "font-family": "Arial, Helvetica, sans-serif", "font-size": 12, fill: INK };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  const [left, right, top, bottom] = large ? [72, width - 30, titled ? 50 : 10, height - 24] : [6, width - 6, 5, height - 5];
  const { known, points } = plot, [first, last] = [points[0].at, points.at(-1).at];
  const longest = plot.longestBar ?? Infinity;
  let low = Math.min(plot.zero ?? Infinity, ...known.map((point) => Math.max(point.low, point.value - longest)));
  let high = Math.max(plot.zero ?? -Infinity, ...known.map((point) => Math.min(point.high, point.value + longest)));
  if (!(high > low)) [low, high] = known.length ? [low, low + plot.size] : [0, plot.size];
  const step = roundStep((high - low) / 5), inset = large ? 14 : 0;
  if (large) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const x = (at) => left + inset + (right - left - 2 * inset) * (last > first ? (at - first) / (last - first) : 0.5);
  const y = (value) => bottom - (bottom - top) * (value - low) / (high - low);
  const rule = (x1, y1, x2, y2, stroke = "#e3e7eb", more = {}) => add(svg, "line", { x1, y1, x2, y2, stroke, ...more });
  if (titled) {
    add(svg, "rect", { width, height, fill: "#fff" });
    add(svg, "text", { x: left, y: 20, "font-size": 14, "font-weight": "bold" }, plot.name);
    add(svg, "text", { x: left, y: 38, "font-size": 11 }, captionOf(plot));
  }
  if (large) {
    const places = Math.max(0, -Math.floor(Math.log10(step / plot.size) + 1e-9));
    for (let value = low; value <= high + step / 2; value += step) {
      rule(left, y(value), right, y(value));
      add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, plot.text(value, places));
    }
    const side = { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" };
    add(svg, "text", side, `${plot.quantity} (${plot.unit})`);
    for (const [at, text] of (plot.ticks ?? timeTicks)(Math.max(Math.floor(width / 100), 2))) {
      rule(x(at), top, x(at), bottom + 4);
      add(svg, "text", { x: x(at), y: height - 6, "text-anchor": "middle" }, text);
    }
    if (plot.zero === 0) rule(left, y(0), right, y(0), INK);
    if (marked !== null) rule(x(points[marked].at), top, x(points[marked].at), bottom, "#e0a800", { "stroke-width": 1.5 });
  }
  const room = (right - left) / points.length, radius = Math.max(Math.min(large ? 3.5 : 2, room / 3), 1);
  const bars = known.map((point) => `M${x(point.at)} ${y(Math.max(point.low, low))}V${y(Math.min(point.high, high))}`);
  add(svg, "path", { d: bars.join(""), stroke: plot.ticks ? "#c9cfd5" : PALE, "stroke-width": Math.min(2 * radius, room) });
  if (plot.isArea) {
    // A date that cannot tell is no part of the course.
    const course = known.filter((point) => !/missing|frost/.test(point.notes)).map((point) => [x(point.at), y(point.value)]);
    add(svg, "polyline", { points: course.join(" "), fill: "none", stroke: BLUE, "stroke-width": 1.6 });
  } else if (plot.trend?.[0] != null) {
    const used = known.filter((point) => !point.notes.includes("unused"));
    const on = ({ at }) => [x(at), y(plot.trend[0] + (plot.trend[1] - plot.trend[0]) * (at - first) / (last - first))];
    rule(...on(used[0]), ...on(used.at(-1)), INK, { class: "trend", "stroke-width": 1.4, "stroke-dasharray": "6 4" });
  }
  for (const point of known) {
    const kind = isDoubtful(point) ? "doubt" : point.seen < 0.995 ? "partial" : "";
    const [fill, stroke] = point.colours ?? { doubt: [AMBER, "#b85a00"], partial: ["#fff", BLUE] }[kind] ?? [BLUE, BLUE];
    if (large || kind || room > 6) add(svg, "circle", { class: kind, cx: x(point.at), cy: y(point.value), r: radius, fill, stroke });
  }
  return points.map((point) => x(point.at));
}

function captionOf({ known, trend, rates, isArea }) {
  return [
    "Bars: 95 % interval.",
    trend?.[0] != null && `Line: ${signed(rates[3])} ${metre}/yr (${signed(rates[4])} to ${signed(rates[5])}).`,
    known.some(isDoubtful) && "Orange: doubtful.",
    known.some((point) => point.seen < 0.995) && "Open: partly seen.",
    !isArea && "Tide is not corrected.",
  ].filter(Boolean).join(" ");
}

// The rate of each transect, in their order.
function profile() {
  const points = lines.map((line, n) => {
    const value = rateOf(line), colours = line.differs ? [colourOf(value), INK] : ["#fff", "#7b858f"];
    return { n, at: n, value, low: line.rates[4] ?? value, high: line.rates[5] ?? value, notes: "", colours };
  });
  const ticks = (most) => lines.map((line, n) => [n, line.name.slice(0, 14)]).filter(([n]) => n % Math.ceil(lines.length / most) === 0);
  const known = points.filter((point) => point.value !== null);
  const bars = known.map((point) => point.high - point.value).sort((a, b) => a - b);
  const scale = { unit: `${metre}/yr`, size: 1, zero: 0, longestBar: bars[Math.floor(0.9 * bars.length)], text: decimal };
  return { name: "Shoreline change", quantity: "Rate", ...scale, points, known, ticks };
}

async function save(plot, kind) {
  const { width, height, scale } = SAVED, svg = add(document.createElement("div"), "svg", { width, height });
  draw(svg, plot, width, height, { titled: true });
  let address = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
  if (kind === "png") {
    const picture = Object.assign(new Image(), { src: address });
    const canvas = Object.assign(document.createElement("canvas"), { width: scale * width, height: scale * height });
    await new Promise((loaded) => { picture.onload = loaded; });
    canvas.getContext("2d").drawImage(picture, 0, 0, canvas.width, canvas.height);
    address = canvas.toDataURL("image/png");
  }
  const name = plot.name.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "").slice(0, 80) || "chart";
  Object.assign(document.createElement("a"), { href: address, download: `${name}.${kind}` }).click();
}
