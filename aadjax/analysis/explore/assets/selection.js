// What the views share: which designs are shown, which of them are selected, and which one is marked.

const STANDINGS = ["All designs", "Feasible designs", "Non-dominated designs"];
const FIRST_AXES = 12;

class Selection {
  limits = new Map(); // from a column to its `ends`, and the values `beyond` the finite ones that also pass
  enclosed = null; // the designs that were picked in the scatter plot
  pinned = null;
  marked = null;
  #listeners = { layout: [], selection: [], mark: [] };

  constructor(data, palette) {
    const columns = data.columns.map((encoded) => new Column(encoded));
    this.columns = columns;
    this.ordered = byRole(columns).flatMap(([, members]) => members);
    Object.assign(this, { standing: data.standing, palette });
    this.setScope(data.leastStanding);
    this.axes = this.#firstAxes();
    const objectives = columns.filter((column) => column.sign);
    const run = this.ordered.find((column) => column.role === "run" && column.labels && this.fit(column).varies);
    this.colourBy = run ?? objectives[2] ?? objectives[0];
  }

  // Every objective, the violation if it matters, and other columns that vary while there is room.
  #firstAxes() {
    const matters = (column) => column.name === "violation" && this.fit(column).high > 0;
    const axes = new Set(this.ordered.filter((column) => column.sign || matters(column)));
    const hasVariables = this.columns.some((column) => column.role === "variable");
    for (const column of this.ordered) {
      if (axes.size >= FIRST_AXES) break;
      const minor = column.role === "constraint" || (column.role === "other" && hasVariables);
      if (!minor && !(column.labels?.length > 2 * MOST_TICKS) && this.fit(column).varies) axes.add(column);
    }
    return axes;
  }

  fit(column) {
    return column.fit(this.shown);
  }

  setScope(least) {
    this.scope = least;
    this.shown = [...this.standing.keys()].filter((design) => this.standing[design] >= least);
  }

  colourOf(design) {
    return this.colourAt(this.colourBy.values[design]);
  }

  colourAt(value) {
    if (!Number.isFinite(value)) return "#8a8f96";
    const position = Math.min(1, Math.max(0, this.colourBy.position(value)));
    return this.palette[Math.round(position * (this.palette.length - 1))];
  }

  on(event, listener) {
    this.#listeners[event].push(listener);
  }

  #tell(event, ...details) {
    for (const listener of this.#listeners[event]) listener(...details);
  }

  // Call after changing the scope, the axes, a scale or the colours.
  relayout() {
    for (const column of [...this.axes, this.colourBy]) this.fit(column);
    this.#tell("layout");
    this.reselect();
  }

  // Call after changing the limits or `enclosed`. `how` may say `dragging` or `typed`.
  reselect(how = {}) {
    let chosen = this.enclosed ? this.shown.filter((design) => this.enclosed.has(design)) : this.shown;
    for (const [{ values }, { ends: [low, high], beyond }] of this.limits) {
      chosen = chosen.filter((design) => (low <= values[design] && values[design] <= high) || beyond.includes(values[design]));
    }
    this.chosen = chosen;
    if (!chosen.includes(this.pinned)) this.pinned = null;
    this.#tell("selection", how);
    this.mark(null);
  }

  clear() {
    this.limits.clear();
    this.enclosed = null;
    this.reselect();
  }

  // Mark a design in every view. Null goes back to the pinned one.
  mark(design, { reveal = false } = {}) {
    this.marked = design ?? this.pinned;
    this.#tell("mark", reveal);
  }

  pin(design) {
    this.pinned = design === this.pinned ? null : design;
    this.mark(design);
  }
}

// At most `most` of the designs, evenly spread.
function sample(designs, most) {
  if (designs.length <= most) return designs;
  return Array.from({ length: most }, (_, i) => designs[Math.floor((i * designs.length) / most)]);
}
