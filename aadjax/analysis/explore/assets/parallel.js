// Parallel coordinates. Bokeh draws the lines, and the axes with their brushes are elements on top.

// Without a graphics card a line costs in proportion to its segments, so these count segments.
const SEGMENTS = { chosen: 150_000, rest: 12_000, dragging: 4_000 };
const GRIP = 6; // pixels around the end of a brush that resize it

async function parallelView(selection, figure) {
  const part = await embedded(figure, "lines");
  const brushes = new Map();
  let axes, bottom, top;
  const share = (position) => Math.min(1, Math.max(0, (position - bottom) / (top - bottom)));
  const percent = (fraction) => `${100 * fraction}%`;
  const heights = (design) => axes.map((column) => column.position(column.values[design]));

  function axisElement(column) {
    const brush = element("div", { className: "brush", hidden: true });
    const track = element("div", { className: "track" });
    for (const [position, text] of column.ticks()) {
      track.append(element("span", { className: "tick", title: text, style: `bottom: ${percent(share(position))}` }, text));
    }
    track.append(brush);
    track.onpointerdown = (event) => event.button === 0 && drag(column, track, event);
    brushes.set(column, brush);
    const role = column.sign ? column.better : column.role === "other" ? "\u00a0" : column.role;
    const name = element("span", { className: "name", title: column.name }, column.name);
    const axis = element("div", { className: `axis ${column.role}` }, element("div", { className: "head" }, name, element("small", {}, role)), track);
    if (column.canBeLog) {
      const onclick = () => ((column.log = !column.log), selection.relayout());
      axis.append(element("button", { className: "log", title: "Logarithmic scale", ariaPressed: column.log, onclick }, "log"));
    }
    return axis;
  }

  // A drag makes a brush, moves it, or moves one of its ends. A click beside the brush removes it.
  function drag(column, track, down) {
    const box = track.getBoundingClientRect(), perPixel = (top - bottom) / box.height;
    const at = (event) => Math.min(top, Math.max(bottom, bottom + (box.bottom - event.clientY) * perPixel));
    const start = at(down), old = selection.limits.get(column)?.ends;
    const [from, to] = old?.map((value) => column.position(value)) ?? [NaN, NaN];
    const near = (position) => Math.abs(position - start) < GRIP * perPixel;
    const inside = from < start && start < to;
    const endsAt = (now) =>
      near(to) ? [old[0], column.valueAt(now)]
      : near(from) ? [column.valueAt(now), old[1]]
      : (inside ? [from + now - start, to + now - start] : [start, now]).map((position) => column.valueAt(position));
    let moved = false;
    track.setPointerCapture(down.pointerId);
    track.onpointermove = (event) => {
      if (!(moved ||= Math.abs(event.clientY - down.clientY) > 2)) return;
      const ends = endsAt(at(event)).sort((a, b) => a - b);
      const covered = ([, position]) => column.position(ends[0]) <= position && position <= column.position(ends[1]);
      selection.limits.set(column, { ends, beyond: column.beyond.filter(covered).map(([value]) => value) });
      selection.reselect({ dragging: true });
    };
    track.onlostpointercapture = () => {
      track.onpointermove = null;
      if (!moved && !inside) selection.limits.delete(column);
      selection.reselect();
    };
  }

  selection.on("layout", () => {
    axes = selection.ordered.filter((column) => selection.axes.has(column));
    const positions = [0, 1, ...axes.flatMap((column) => column.beyond.map(([, position]) => position))];
    bottom = Math.min(...positions) - (axes.some((column) => column.canBeLog) ? 0.13 : 0.05);
    top = Math.max(...positions) + 0.05;
    part("plot").x_range.setv({ start: -0.5, end: axes.length - 0.5 });
    part("plot").y_range.setv({ start: bottom, end: top });
    byId("frame").style.setProperty("--axes", axes.length);
    byId("trace").setAttribute("viewBox", `-0.5 ${-top} ${axes.length} ${top - bottom}`);
    brushes.clear();
    byId("axes").replaceChildren(...axes.map(axisElement));
  });

  selection.on("selection", ({ dragging }) => {
    for (const [column, brush] of brushes) {
      const limits = selection.limits.get(column)?.ends.map((value) => share(column.position(value)));
      brush.hidden = !limits;
      if (limits) Object.assign(brush.style, { bottom: percent(limits[0]), height: percent(Math.max(0, limits[1] - limits[0])) });
    }
    const most = (kind) => Math.ceil(SEGMENTS[dragging ? "dragging" : kind] / axes.length);
    const kept = new Set(selection.chosen), xs = [...axes.keys()];
    const lines = (designs) => ({ xs: designs.map(() => xs), ys: designs.map(heights) });
    const chosen = sample(selection.chosen, most("chosen"));
    // A line of one device pixel is drawn many times faster than a wider one.
    const hair = 1 / Math.max(1, devicePixelRatio);
    const line_alpha = Math.min(0.9, Math.max(0.12, 7 / Math.sqrt(chosen.length)));
    part("chosen glyphs").glyph.setv({ line_alpha, line_width: chosen.length > 100 ? hair : 1.5 });
    part("rest glyphs").glyph.setv({ line_alpha: 0.5, line_width: hair });
    part("rest").data = lines(sample(selection.shown.filter((design) => !kept.has(design)), most("rest")));
    part("chosen").data = { ...lines(chosen), colour: chosen.map((design) => selection.colourOf(design)) };
    const thinned = !dragging && chosen.length < kept.size;
    byId("thinned").textContent = thinned ? `Lines are drawn for ${counted(chosen.length, "design")} of the selection.` : "";
  });

  selection.on("mark", () => {
    const points = selection.marked === null ? [] : heights(selection.marked).map((y, x) => `${x},${-y}`);
    byId("trace").firstChild.setAttribute("points", points.join(" "));
  });
}
