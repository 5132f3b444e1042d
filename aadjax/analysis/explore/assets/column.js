// A column of the designs: its values, how they are written, and where they lie on an axis.

// The finite values span positions 0 to 1. The others have places of their own beyond the ends.
const BEYOND = [[Infinity, 1.06, "∞"], [-Infinity, -0.06, "−∞"], [NaN, -0.12, "no value"]];
const MOST_TICKS = 12;

function numberText(value, digits = 5) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : value > 0 ? "∞" : "−∞";
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  return size && (size < 1e-3 || size >= 1e7) ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

// Enough digits to tell apart numbers of this size that differ by `step`.
const digitsFor = (size, step) => Math.min(17, Math.max(1, Math.ceil(Math.log10(size / step) + 1e-9) || 1));

class Column {
  #numberCells; #values;
  log = false;

  constructor(encoded) {
    Object.assign(this, encoded);
  }

  // Parsed on first use, since most of a thousand variables are never looked at.
  get values() {
    const special = { "": NaN, inf: Infinity, "-inf": -Infinity };
    return (this.#values ??= this.labels
      ? Float64Array.from(this.codes, (code) => code ?? NaN)
      : Float64Array.from(this.#split(), (cell) => special[cell] ?? Number(cell)));
  }

  #split() {
    return (this.#numberCells ??= this.numbers.split(","));
  }

  get better() {
    return this.sign > 0 ? "lower is better" : "higher is better";
  }

  csvCell(design) {
    return this.labels ? (this.cells[this.codes[design]] ?? "") : this.#split()[design];
  }

  fullText(design) {
    return this.labels ? (this.labels[this.codes[design]] ?? "") : this.csvCell(design);
  }

  text(design) {
    const full = this.fullText(design);
    return this.labels || /^-?\d+$/.test(full) ? full : numberText(this.values[design], this.digits);
  }

  // Fit the axis to these designs.
  fit(designs) {
    if (this.fitted === designs) return this;
    let low = Infinity, high = -Infinity, whole = true;
    const others = new Set(), values = this.values;
    for (const design of designs) {
      const value = values[design];
      if (!Number.isFinite(value)) others.add(value);
      else [low, high, whole] = [Math.min(low, value), Math.max(high, value), whole && Number.isInteger(value)];
    }
    const empty = low > high;
    if (empty) low = high = 0;
    this.size = Math.max(Math.abs(low), Math.abs(high));
    this.digits = low < high ? Math.max(5, digitsFor(this.size, (high - low) / 100)) : 5;
    this.canBeLog = !this.labels && low > 0 && high >= 30 * low;
    this.log &&= this.canBeLog;
    const beyond = BEYOND.filter(([value]) => others.has(value));
    return Object.assign(this, { fitted: designs, low, high, whole, empty, beyond, varies: low < high || others.size > +empty });
  }

  // A coordinate is a value, or its logarithm.
  coordinate(value) {
    return this.log ? Math.log10(Math.max(value, Number.MIN_VALUE)) : value;
  }

  // The middle of the axis and half its length, as coordinates. Halved first, so that 1e308 does not overflow.
  get extent() {
    const low = this.coordinate(this.low) / 2, high = this.coordinate(this.high) / 2;
    const half = this.labels ? high - low + 0.25 : high - low;
    return [low + high, half || Math.abs(low) || 1];
  }

  position(value) {
    if (!Number.isFinite(value)) return BEYOND.find(([other]) => Object.is(other, value))[1];
    const [middle, half] = this.extent;
    return 0.5 + (this.coordinate(value) / 2 - middle / 2) / half;
  }

  // The value at a position, without the digits that are finer than a pixel.
  valueAt(position) {
    const [middle, half] = this.extent, coordinate = middle + (2 * position - 1) * half;
    if (this.log) return Number((10 ** coordinate).toPrecision(3));
    return Number(coordinate.toPrecision(digitsFor(Math.abs(coordinate), half / 100)));
  }

  tickText(value, step) {
    if (this.labels) return this.labels[value] ?? "";
    if (Math.abs(value) < step * 1e-6) return "0";
    return numberText(value, Math.max(3, digitsFor(Math.abs(value), step)));
  }

  // Pairs of a position and its text: the ends, and round values between them.
  ticks() {
    const { low, high } = this, ticks = this.beyond.map(([, position, text]) => [position, text]);
    if (this.empty) return ticks;
    let values = [low, high], step = high / 50 - low / 50 || this.size / 1e4;
    if (this.labels) {
      const stride = Math.ceil((high - low + 1) / MOST_TICKS);
      values = Array.from({ length: Math.floor((high - low) / stride) + 1 }, (_, i) => low + i * stride);
    } else if (low < high) {
      const [middle, half] = this.extent;
      const unit = 10 ** Math.floor(Math.log10(half / 2)), least = this.log || this.whole ? 1 : 0;
      const stride = Math.max(least, unit * [1, 2, 5, 10].find((n) => n * unit >= half / 2.5));
      const round = [-3, -2, -1, 0, 1, 2, 3].map((i) => (Math.round(middle / stride) + i) * stride);
      values.push(...round.map((c) => (this.log ? 10 ** c : c)).filter((v) => Math.abs(this.position(v) - 0.5) < 0.41));
    }
    const text = (value) => this.tickText(value, this.log ? value : this.whole ? Math.min(1, step) : step);
    return [...ticks, ...[...new Set(values)].map((value) => [this.position(value), text(value)])];
  }
}
