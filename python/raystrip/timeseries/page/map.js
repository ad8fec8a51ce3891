// The map. Its units are tenths of a pixel's height; its width is stretched to be true on the ground.
const stretch = series.pixel[0] / series.pixel[1];
const [height, width] = [10 * series.shape[0], 10 * series.shape[1] * stretch];
const under = (svg, event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
let view, held = null, dragged = false;

function look(x, y, share) {
  const within = (value, size) => Math.min(Math.max(value, 0), size * (1 - share));
  view = { x: within(x, width), y: within(y, height), share };
  $("map").setAttribute("viewBox", [view.x, view.y, width * share, height * share].join(" "));
  const perDot = series.pixel[1] / 10 / $("map").getScreenCTM().a, length = roundStep(60 * perDot);
  $("scale").style.width = `${length / perDot}px`;
  $("scale").textContent = !located ? `${length} px` : length < 1000 ? `${length} m` : `${length / 1000} km`;
}

function lookAt(box) {
  if (box?.[0] == null) return look(0, 0, 1);
  const [left, top, right, bottom] = box.map((value, k) => 10 * value * (k % 2 ? 1 : stretch));
  const share = Math.min(Math.max(1.6 * (right - left) / width, 1.6 * (bottom - top) / height, 1500 / Math.max(width, height)), 1);
  look((left + right - width * share) / 2, (top + bottom - height * share) / 2, share);
}

function paint(n) {
  const date = dates[n], before = dates[Math.max(n - 1, 0)], wet = (own) => own.outlines.join("") + own.others;
  $("radar").setAttribute("href", date.image);
  [date.others, ...date.outlines].forEach((path, k) => $("water").children[k].setAttribute("d", path));
  const compared = $("view").value === "change";
  const paths = { seen: date.seen, seenBefore: before.seen, wetNow: wet(date), later: wet(date), wetBefore: wet(before), earlier: wet(before) };
  for (const [id, path] of Object.entries(paths)) $(id).setAttribute("d", compared || id === "seen" ? path : "");
  $("map").setAttribute("class", $("view").value);
  for (const key of document.querySelectorAll("[data-view]")) key.style.display = key.dataset.view.includes($("view").value) ? "" : "none";
}

// Each transect colours the shore half way to its neighbours, where those are near.
function addCoast() {
  const gap = (one, other) => (one?.shore[0] == null || other?.shore[0] == null ? NaN
    : Math.hypot(one.shore[0] - other.shore[0], one.shore[1] - other.shore[1]));
  const gaps = lines.map((line, k) => gap(line, lines[k + 1])).filter(Boolean).sort((a, b) => a - b);
  const near = gaps.length > 3 ? 2 * gaps[gaps.length >> 1] : 0;
  const casing = add($("coast"), "g", { stroke: "#1c2126" });
  lines.forEach((line, k) => {
    if (rateOf(line) === null) return;
    const towards = (other) => line.shore.map((own, n) => 5 * (own + (gap(line, other) < near ? other.shore[n] : own)));
    const d = `M${towards(lines[k - 1])}L${towards(line)}L${towards(lines[k + 1])}`;
    const thickness = (line.differs || line.rates[3] === null ? 7 : 3) + (near ? 0 : 3);
    add(casing, "path", { d, "stroke-width": thickness + 2 });
    line.coast = add($("coast"), "path", { d, stroke: colourOf(rateOf(line)), "stroke-width": thickness });
  });
  $("ramp").style.background = `linear-gradient(90deg,${RAMP.map((own) => `rgb(${own})`)})`;
  $("retreat").textContent = `retreats ${fastest}`;
  $("advance").textContent = `advances ${fastest} ${metre}/yr`;
}

function addMap(choose) {
  $("ground").setAttribute("transform", `scale(${stretch} 1)`);
  for (const id of ["radar", "often"]) {
    $(id).setAttribute("width", 10 * series.shape[1]);
    $(id).setAttribute("height", height);
  }
  $("often").setAttribute("href", series.occurrence);
  add($("water"), "path");
  for (const lake of lakes) lake.shape = add($("water"), "path");
  for (const line of lines) line.shape = add($("lines"), "path", { d: line.path });
  addCoast();
  for (const own of items) {
    for (const part of [own.shape, own.coast].filter(Boolean)) {
      add(part, "title", {}, own.name + (own.coast ? `: ${signed(rateOf(own))} ${metre}/yr` : ""));
      part.onclick = () => dragged || choose(own);
    }
  }
  $("map").addEventListener("wheel", (event) => {
    event.preventDefault();
    const share = Math.min(Math.max(view.share * (event.deltaY < 0 ? 0.8 : 1.25), 0.002), 1);
    const at = under($("map"), event), change = share / view.share;
    look(at.x - (at.x - view.x) * change, at.y - (at.y - view.y) * change, share);
  }, { passive: false });
  $("map").onpointerdown = (event) => { held = under($("map"), event); dragged = false; };
  $("map").onpointerup = $("map").onpointerleave = () => { held = null; };
  $("map").onpointermove = (event) => {
    if (!held) return;
    const at = under($("map"), event);
    dragged ||= Math.hypot(held.x - at.x, held.y - at.y) * $("map").getScreenCTM().a > 3;
    if (dragged) look(view.x + held.x - at.x, view.y + held.y - at.y, view.share);
  };
  $("map").ondblclick = () => look(0, 0, 1);
}
