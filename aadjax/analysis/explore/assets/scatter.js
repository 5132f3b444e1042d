// The scatter plot of any two columns, in which a box or a lasso narrows the selection.

const POINTS_WHILE_DRAGGING = 1000;
const LONGEST_TICK = 18;

async function scatterView(selection, figure) {
  const part = await embedded(figure, "points");
  const [x, y = x] = selection.columns.filter((column) => column.sign);
  const columns = { x, y };
  let all = [], chosen = [];
  const drawable = (design) => Number.isFinite(columns.x.values[design]) && Number.isFinite(columns.y.values[design]);
  const along = (column, designs) => Float64Array.from(designs, (design) => column.coordinate(column.values[design]));
  const points = (designs) => ({ x: along(columns.x, designs), y: along(columns.y, designs) });

  // Bokeh's formatters call this, and draw what it returns as plain text.
  window.tickLabel = (side, tick, ticks) => {
    const column = columns[side], step = Math.abs(ticks[1] - ticks[0]) || Math.abs(tick) / 1e4;
    const text = [...(column.log ? numberText(10 ** tick, 3) : column.tickText(tick, step))];
    return text.length > LONGEST_TICK ? `${text.slice(0, LONGEST_TICK - 1).join("")}…` : text.join("");
  };

  function layOut() {
    for (const [side, column] of Object.entries(columns)) {
      const [middle, half] = selection.fit(column).extent;
      const start = middle - 1.08 * half, end = middle + 1.08 * half;
      part(`${side} axis`).ticker.setv({
        min_interval: column.whole && !column.log ? 1 : column.log && half > 1 ? 1 : 0,
        desired_num_ticks: column.labels ? MOST_TICKS : 6,
      });
      part("plot")[`${side}_range`].setv({ start, end, reset_start: start, reset_end: end });
    }
    all = selection.shown.filter(drawable);
    part("all").selected.setv({ indices: [] }, { silent: true });
    part("all").data = points(all);
    const absent = selection.shown.length - all.length;
    byId("points-note").textContent =
      `Drag to select.${absent ? ` Not drawn, for lack of a finite value: ${counted(absent, "design")}.` : ""}`;
  }

  function drawSelection({ dragging } = {}) {
    chosen = sample(selection.chosen.filter(drawable), dragging ? POINTS_WHILE_DRAGGING : Infinity);
    if (!selection.enclosed) part("all").selected.setv({ indices: [] }, { silent: true });
    part("chosen glyphs").glyph.size = all.length > 1000 ? 4.5 : 7;
    part("chosen").data = { ...points(chosen), colour: chosen.map((design) => selection.colourOf(design)) };
  }

  for (const side of ["x", "y"]) {
    offerColumns(byId(side), selection.columns, columns[side], (column) => {
      columns[side] = column;
      layOut();
      drawSelection();
      selection.mark(null);
    });
  }
  const { selected } = part("all");
  selected.properties.indices.change.connect(() => {
    selection.enclosed = selected.indices.length ? new Set(Array.from(selected.indices, (i) => all[i])) : null;
    selection.reselect();
  });
  part("chosen").inspect.connect(() => {
    const design = chosen[part("chosen").inspected.indices[0]] ?? null;
    if ((design ?? selection.pinned) !== selection.marked) selection.mark(design, { reveal: design !== null });
  });
  selection.on("layout", layOut);
  selection.on("selection", drawSelection);
  selection.on("mark", () => {
    part("marked").data = points(selection.marked === null ? [] : [selection.marked].filter(drawable));
  });
}
