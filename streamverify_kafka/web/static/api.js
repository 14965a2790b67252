// Reading the API without rounding a number.

// A number that a float would change. It prints as it was written, and draws as the nearest float.
export class Exact {
  constructor(text) { this.text = text; }
  toString() { return this.text; }
  valueOf() { return Number(this.text); }
}

export const isNumber = (value) => typeof value === "number" || value instanceof Exact;

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

// Not every browser shows a reviver the source text, so each number is swapped for its index first.
export function parse(text) {
  const numbers = [];
  const indexed = text.replace(TOKEN, (token) => (token[0] === '"' ? token : numbers.push(token) - 1));
  return JSON.parse(indexed, (_, value) => {
    if (typeof value !== "number") return value;
    const written = numbers[value];
    return String(Number(written)) === written ? Number(written) : new Exact(written);
  });
}

export async function get(path) {
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(30_000) });
  const text = await response.text();
  if (response.ok) return parse(text);
  throw new Error(text.startsWith("{") ? parse(text).detail : `the server answered ${response.status}`);
}
